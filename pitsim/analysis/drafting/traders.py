"""Puts fitted traders in a draft, with the real figures beside the simulated ones."""

from exchange.replay.recorded.recording import Recording
from pitsim.analysis.drafting.draft import Draft, DraftEntry
from pitsim.analysis.fitting import fit_traders


def put_traders(draft: Draft, recording: Recording) -> None:
    products: dict[str, dict[str, str]] = {}
    for symbol, entry in draft.contracts.items():
        if symbol in recording.contracts:
            products.setdefault(entry.product or symbol, {})[symbol] = symbol
    rows = []
    for fitted in fit_traders(recording, draft.venue(), products) if products else ():
        draft.notes += fitted.notes
        if fitted.settings:
            sources = {key: fitted.sources.get(key, "") for key in fitted.settings}
            draft.reactive.append(DraftEntry(fitted.product, fitted.settings, sources))
        for symbol, figure, real, simulated, is_near in fitted.comparison:
            rows.append((symbol, figure, _shown(real), _shown(simulated), "missed" * (is_near is False)))
    if rows:
        rows.insert(0, ("Contract", "Figure", "Real", "Simulated", ""))
        widths = [max(len(row[place]) for row in rows) for place in range(4)]
        draft.comparison = [
            "The real market beside the fitted one. A figure is missed if it is out by over a quarter."
        ]
        draft.comparison += [
            f"{a:<{widths[0]}}  {b:<{widths[1]}}  {c:>{widths[2]}}  {d:>{widths[3]}}  {e}".rstrip()
            for a, b, c, d, e in rows
        ]


def _shown(value: float | None) -> str:
    return "unknown" if value is None else f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
