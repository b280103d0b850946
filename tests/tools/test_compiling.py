"""Which modules are compiled. That they then behave as the source does is for `make test-compiled`."""

from pathlib import Path

import pytest

from tools.compiling import modules

SOURCES = {
    "book/__init__.py": "",
    "book/level.py": "class Level:\n    lots: int",
    "book/row.py": "class Row(Struct):\n    lots: int",
    "book/settings.py": "class Settings:\n    lots: Annotated[int, Interval(ge=1)] | None",
    "book/tables.py": "TABLES = Path(__file__).parent",
    "book/implied/routes.py": "",
}


@pytest.fixture
def listing(tmp_path, monkeypatch):
    for name, text in SOURCES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)

    def listing(busy):
        monkeypatch.setattr(modules, "BUSY", busy)
        return modules.compiled_modules(tmp_path)

    return listing


@pytest.mark.checkout
def test_everything_on_the_list_is_there_and_can_be_compiled():
    assert "exchange/engine.py" in modules.compiled_modules(Path(__file__).parents[2])


def test_a_star_leaves_out_subfolders_and_what_compiling_would_break(listing):
    assert listing({"book": "*"}) == ["book/level.py"]


@pytest.mark.parametrize("busy", [{"book": "level gone"}, {"gone": "*"}, {"book": "row"}])
def test_a_name_that_would_compile_nothing_is_an_error(listing, busy):
    with pytest.raises(LookupError, match=r"(book/gone|gone/\*|book/row)\.py is listed as busy"):
        listing(busy)
