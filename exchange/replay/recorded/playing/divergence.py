"""How far guests' orders took a replay from what really happened."""

from typing_extensions import TypedDict

NOTABLE_SHARE = 0.05


class Bend(TypedDict):
    real_lots: int
    """What really traded in the time that was played."""
    real_aggressors: int
    aggressors_changed: int
    """Those that gave a guest some lots, or missed some that a guest had taken."""
    lots_displaced: int
    """Guests got them from real aggressors and auctions, so real orders went without."""
    lots_taken: int
    """Guests took them from real orders that had not traded them."""
    lots_missed: int
    """Real aggressors did not get them, since a guest had taken them first."""
    share_of_volume: float | None
    """Displaced and taken lots, over the real lots."""


def in_words(bend: Bend) -> str:
    share = bend["share_of_volume"]
    return (
        f"{bend['lots_displaced']:,} lots from real aggressors and {bend['lots_taken']:,} from real orders, "
        + (
            "where none really traded"
            if share is None
            else f"{share:.1%} of the {bend['real_lots']:,} that really traded"
        )
        + f"; {bend['aggressors_changed']:,} of {bend['real_aggressors']:,} aggressors changed"
    )


def is_notable(bend: Bend) -> bool:
    """Whether the real market would surely have reacted, as a replay cannot."""
    return bend["lots_displaced"] + bend["lots_taken"] > NOTABLE_SHARE * bend["real_lots"]
