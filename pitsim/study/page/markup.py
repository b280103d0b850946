"""Small pieces of HTML. Whatever they are given as text stays text."""

from collections.abc import Iterable
from html import escape

from exchange.text import printable
from pitsim.study.statistics.tables import Table

MAX_NAME_LENGTH = 200
MAX_SENTENCE_LENGTH = 700


def shortened(words: str, longest: int) -> str:
    """What is too long loses its middle, since names tend to differ at their ends."""
    return words if len(words) <= longest else f"{words[: longest // 2]}…{words[-longest // 2 :]}"


def text(words: str, longest: int = MAX_NAME_LENGTH) -> str:
    return "\n".join(escape(printable(line)) for line in shortened(words, longest).split("\n"))


def note(words: str) -> str:
    return f'<p class="note">{text(words, MAX_SENTENCE_LENGTH)}</p>' if words else ""


def bullets(sentences: Iterable[str], kind: str) -> str:
    items = "".join(f"<li>{text(each, MAX_SENTENCE_LENGTH)}</li>" for each in sentences)
    return f'<ul class="{kind}">{items}</ul>' if items else ""


def swatch(colour: str, name: str) -> str:
    return f'<span><i style="background:{colour}"></i>{text(name)}</span>'


def figure(title: str, unit: str, chart: str) -> str:
    caption = f"<figcaption>{text(title)} <small>{text(unit)}</small></figcaption>"
    return f"<figure>{caption}{chart}</figure>" if chart else ""


def charts(figures: Iterable[str], kind: str = "") -> str:
    inside = "".join(figures)
    return f'<div class="charts {kind}">{inside}</div>' if inside else ""


def table(cells: Table) -> str:
    def line(tag: str, row: list[str]) -> str:
        return ("<tr>" if row[0] else '<tr class="margins">') + "".join(
            (f'<{tag} class="words">' if place < cells.left else f"<{tag}>") + f"{text(cell)}</{tag}>"
            for place, cell in enumerate(row + [""] * (len(cells.headings) - len(row)))
        )

    body = "".join(line("td", row) for row in cells.rows)
    return f'<div class="scroll" tabindex="0"><table>{line("th", cells.headings)}{body}</table></div>{note(cells.note)}'
