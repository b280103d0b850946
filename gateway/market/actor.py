"""One floor's books, and the mailbox that is the only way to change them."""

from collections.abc import Callable
from typing import Final

from exchange.busts import Past
from exchange.commands import Command
from exchange.contracts import Contract
from exchange.engine import apply
from exchange.events import Event
from exchange.floor import Floor

MAILBOX_SIZE: Final = 32
"""Few enough that a batch goes from message to report without leaving the processor's cache."""


class Actor:
    """Serves one contract, or all those that spreads join: an implied trade is atomic across books."""

    def __init__(
        self, contracts: list[Contract], on_batch: Callable[["Actor", list[Command], list[Event]], None]
    ) -> None:
        self.number = contracts[0].number
        self.symbol = contracts[0].symbol
        self.floor = Floor(contracts)
        self.mailbox: list[Command] = []
        self._on_batch = on_batch

    def drain(self, past: Past) -> None:
        commands, self.mailbox = self.mailbox, []
        if commands:
            events: list[Event] = []
            for command in commands:
                events += apply(self.floor, command, past)
            self._on_batch(self, commands, events)
