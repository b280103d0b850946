"""One run of a function, with the exchange in this process."""

from functools import partial

from gateway.backtest.results import Figures
from gateway.backtest.virtual_exchange import RunawayError, VirtualConnection, VirtualExchange
from pitsim.backtesting.algorithm import Function
from pitsim.backtesting.driver import Driver, Outcome, connected_call
from pitsim.backtesting.virtual_loop import Transport
from pitsim.client.client import Client

WIND_DOWN_NS = 60 * 10**9


class LocalMarket:
    def __init__(self, exchange: VirtualExchange) -> None:
        self.start_ns = exchange.start_ns
        self.has_ended = False
        self.end_ns = exchange.end_ns
        self._exchange = exchange
        self._connections: dict[Transport, VirtualConnection] = {}
        self._is_stirred = False
        """Whether a connection may have something waiting, either way."""

    def now_ns(self) -> int:
        return self._exchange.now_ns

    sending_time_ns = now_ns

    def connect(self, transport: Transport) -> None:
        self._connections[transport] = self._exchange.connect()
        transport.on_news = self._stir

    def wait(self, until_ns: int | None) -> None:
        if self._is_stirred:
            self.pass_on_requests()
            self._is_stirred = False
            if self._hand_over():
                return
        is_within_run = until_ns is not None and until_ns <= self.end_ns
        if self._exchange.advance(until_ns if until_ns is not None and is_within_run else self.end_ns):
            self._hand_over()
        else:
            self._is_stirred, self.has_ended = True, self.has_ended or not is_within_run

    def pass_on_requests(self) -> None:
        self._is_stirred = True
        for transport, connection in self._connections.items():
            if data := transport.take():
                connection.receive(data)
            if transport.is_closing() and not connection.is_closed:
                connection.close("closed by the client")

    def _stir(self) -> None:
        self._is_stirred = True

    def _hand_over(self) -> bool:
        has_news = False
        for transport, connection in tuple(self._connections.items()):
            if (data := connection.take()) or connection.is_closed:
                has_news = True
                transport.give(data)
                if connection.is_closed:
                    transport.close()
                    del self._connections[transport]
        return has_news


def run_function(
    exchange: VirtualExchange,
    function: Function,
    arguments: dict[str, object],
    comp_id: str,
    timeout_s: float,
) -> tuple[Outcome, Figures]:
    market, figures, table = LocalMarket(exchange), list[Figures](), exchange.system.table
    settings = table.settings_for(comp_id)
    client = partial(
        Client,
        comp_id,
        target=table.comp_id,
        version=(settings and settings.begin_string) or "FIX.4.4",  # type: ignore[arg-type]
        password=settings.password.get_secret_value() if settings and settings.password else None,
        heartbeat_s=0,
    )

    def on_end(has_returned: bool) -> None:
        if has_returned:
            market.pass_on_requests()
            exchange.let_requests_arrive()
        figures.append(exchange.scorecard.close())
        exchange.stop_market()
        market.end_ns, market.has_ended = exchange.now_ns + WIND_DOWN_NS, False

    try:
        outcome = Driver(market, timeout_s).run(lambda: connected_call(function, client(), arguments), on_end)
    except RunawayError as error:
        outcome = Outcome(error=str(error))
    return outcome, figures[0] if figures else exchange.scorecard.close()
