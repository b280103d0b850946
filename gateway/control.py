"""What an operator can do to the running exchange."""

import asyncio

from gateway.acceptor import Acceptor
from gateway.config.models import Fault
from gateway.core import Core
from gateway.hub import Hub
from gateway.market.market import Market

SUSPENDED = "is suspended"
ENTRIES_CHECKED_PER_TURN = 200


class Control:
    def __init__(self, hub: Hub, acceptor: Acceptor, fix_port: int) -> None:
        self.hub = hub
        self.acceptor = acceptor
        self.fix_port = fix_port
        self._venue = hub.core.venue

    async def check_replay(self) -> None:
        """Raises UserError if the file could not be played again. Clients are served meanwhile."""
        if replay := self.hub.core.replay:
            for count, _ in enumerate(replay.check(self._venue), start=1):
                if not count % ENTRIES_CHECKED_PER_TURN:
                    await asyncio.sleep(0)

    def reset(self, seed: int | None, clock: float | None) -> None:
        """As though the exchange had just started on an empty folder."""
        old = self.hub.commit_now()
        for connection in list(self.acceptor.connections):
            connection.log_out("The exchange has been reset", wait=False)
        for session in old.table.sessions.values():
            session.resets += 1  # Ends any resend that is still streaming from the store.
        try:
            market = Market(self._venue.contracts, old.store)
            old.store.start_again(market)
            old.activity.forget()
            self.hub.core = Core(
                self._venue.changed(seed=seed, clock=clock),
                old.store,
                market,
                [],
                old.clock,
                old.activity,
                old.replay,
            )
        except Exception as error:
            self.hub.fail(error)
            raise
        self.hub.commit_now()

    def add_fault(self, comp_id: str, fault: Fault) -> None:
        self.hub.core.faults(comp_id).add(fault)
        if connection := self.acceptor.connection_of(comp_id):
            self.hub.commit_now()
            connection.flush()  # A cut takes effect here, before the caller is answered.
            self.hub.commit_now()

    def suspend(self, comp_id: str) -> None:
        self.hub.core.table.barred.setdefault(comp_id, SUSPENDED)
        if connection := self.acceptor.connection_of(comp_id):
            connection.log_out("This session has been suspended", wait=False)

    def resume(self, comp_id: str) -> None:
        if self.hub.core.table.barred.get(comp_id) == SUSPENDED:
            del self.hub.core.table.barred[comp_id]
