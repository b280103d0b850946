"""What a timeline is made of."""


class Source:
    """Something that acts in the market by itself. Compiled, a base class is called far more quickly than a Protocol."""

    def next_ns(self) -> int | None:
        raise NotImplementedError

    def fire(self) -> None:
        raise NotImplementedError
