"""Filling each in turn, which is all of FIFO and the last step of some other policies."""


def oldest_first(sizes: list[int], lots: int) -> list[int]:
    fills = [0] * len(sizes)
    for place, size in enumerate(sizes):
        if lots <= size:
            fills[place] = lots
            break
        fills[place] = size
        lots -= size
    return fills


def explicit_first(sizes: list[int], lots: int, explicit: int | None) -> list[int]:
    """The explicit aggregate, then the routes, oldest first."""
    if explicit is None:
        return oldest_first(sizes, lots)
    first = min(sizes[explicit], lots)
    fills = oldest_first(sizes[:explicit] + sizes[explicit + 1 :], lots - first)
    fills.insert(explicit, first)
    return fills
