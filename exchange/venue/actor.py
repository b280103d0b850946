"""An actor owns one group of books. Its mailbox is the only way to change them."""

from collections.abc import Callable
from typing import Final, final

from mypy_extensions import mypyc_attr

from exchange.book.group import BookGroup
from exchange.engine import apply
from exchange.matching.busts import Past
from exchange.model.commands import Command, PlaceOrder, ReplaceOrder
from exchange.model.contracts import Contract
from exchange.model.events import Event
from exchange.model.orders import NO_INSTRUCTIONS

MAILBOX_SIZE: Final = 32
"""Few enough that a batch goes from message to report without leaving the processor's cache."""

MAX_LOTS_LEFT_WAITING: Final = 128
HEAVY_BATCH_TRADES: Final = 500


@final
@mypyc_attr(acyclic=True)
class Batch:
    """What an actor drained at once, and a digest of the events that came of it."""

    def __init__(self, actor: int, commands: list[Command], digest: int) -> None:
        self.actor = actor
        self.commands = commands
        self.digest = digest


class Actor:
    """Serves one contract, or all those that strategies join: an implied trade is atomic across books."""

    def __init__(
        self, contracts: list[Contract], on_batch: Callable[["Actor", list[Command], list[Event]], None]
    ) -> None:
        self.contracts = contracts
        self.number = contracts[0].number
        self.symbol = contracts[0].symbol
        self.group = BookGroup(contracts)
        self.mailbox: list[Command] = []
        self.has_turn = False
        """Whether the market has it down to be run."""
        self.last_work = 0
        """What the last batch did, as a number of trades."""
        self._on_batch = on_batch

    def must_run_after(self, command: Command) -> bool:
        """Mail that may be heavy is not left to pile up, or one batch could reach the work limit many times over."""
        if len(self.mailbox) >= MAILBOX_SIZE or self.last_work > HEAVY_BATCH_TRADES:
            return True
        if type(command) is PlaceOrder or type(command) is ReplaceOrder:
            terms = command.instructions
            is_stop = terms is not NO_INSTRUCTIONS and terms.stop_price is not None
            return is_stop or command.quantity > MAX_LOTS_LEFT_WAITING or self.group.stops_waiting > 0
        return False

    def drain(self, past: Past) -> None:
        commands, self.mailbox = self.mailbox, []
        if commands:
            events = apply(self.group, commands[0], past)
            self.last_work = self.group.work.in_trades()
            for place in range(1, len(commands)):
                events += apply(self.group, commands[place], past)
                self.last_work += self.group.work.in_trades()
            self._on_batch(self, commands, events)
