"""What a timeline is made of."""

from exchange.model.phases import Phase


class EventSource:
    """Something that acts in the market by itself. Compiled, a base class is called far more quickly than a Protocol."""

    def next_ns(self) -> int | None:
        raise NotImplementedError

    def fire(self) -> None:
        raise NotImplementedError

    def keep_schedule(self, symbols: list[str], phase: Phase, time_ns: int) -> list[str]:
        """The schedule is about to change these contracts' phase. Returns those that it is left to change."""
        return symbols
