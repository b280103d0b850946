"""Commands that number their own orders, given to a Market, which numbers them by contract."""

from exchange.model.commands import PlaceOrder, SetPhase


def play(market, commands, after_each=lambda: None):
    placed = {}
    for command in list(commands):
        if type(command) is PlaceOrder:
            placed[command.order_id] = command.symbol, market.next_order_id(command.symbol)
        if hasattr(command, "order_id"):
            symbol, command.order_id = placed[command.order_id]
            market.post(symbol, command)
        elif type(command) is SetPhase:
            market.set_phase(command.symbols, command.phase, command.time_ns)
        else:
            market.post_everywhere(command)
        after_each()
