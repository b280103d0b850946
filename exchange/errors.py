"""Errors that are the user's to mend, and so are shown without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class UserError(Exception):
    """Its text names the cause and, where there is one, the cure."""


class EmptyFlowError(UserError):
    """A file is sound, but has nothing to play of what was asked for."""


def did_you_mean(word: str, choices: Iterable[str], closeness: float = 0.6) -> str:
    """A sentence to append to a message, or nothing if no choice is close."""
    folded = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(word[:100].casefold(), folded, n=1, cutoff=closeness)
    return f" Did you mean '{folded[close[0]]}'?" if close else ""


def suggest(word: str, choices: Iterable[str]) -> str:
    """As `did_you_mean`, but lists the first few choices if none is close."""
    listed = list(choices)
    more = f" and {len(listed) - 20} more" if len(listed) > 20 else ""
    return did_you_mean(word, listed) or f" Choose from: {', '.join(listed[:20])}{more}."
