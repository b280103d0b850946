"""How far simulated orders took a replay from what really happened."""

from typing_extensions import TypedDict

NOTABLE_SHARE = 0.05


class Divergence(TypedDict):
    real_lots: int
    """What really traded in the time that was played."""
    real_aggressors: int
    aggressors_changed: int
    """Those that gave a simulated order some lots, or missed some that a simulated order had taken."""
    lots_displaced: int
    """Simulated orders got them from real aggressors and auctions, so real orders went without."""
    lots_taken: int
    """Simulated orders took them from real orders that had not traded them."""
    lots_missed: int
    """Real aggressors did not get them, since a simulated order had taken them first."""
    share_of_volume: float | None
    """Displaced and taken lots, over the real lots."""


def in_words(divergence: Divergence) -> str:
    share = divergence["share_of_volume"]
    return (
        f"{divergence['lots_displaced']:,} lots from real aggressors and {divergence['lots_taken']:,} from real orders, "
        + (
            "where none really traded"
            if share is None
            else f"{share:.1%} of the {divergence['real_lots']:,} that really traded"
        )
        + f"; {divergence['aggressors_changed']:,} of {divergence['real_aggressors']:,} aggressors changed"
    )


def is_notable(divergence: Divergence) -> bool:
    """Whether the real market would surely have reacted, as a replay cannot."""
    return divergence["lots_displaced"] + divergence["lots_taken"] > NOTABLE_SHARE * divergence["real_lots"]
