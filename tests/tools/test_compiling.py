"""How mypyc's C is regrouped. That the result behaves as the source does is for `make test-compiled`."""

from pathlib import Path
from types import SimpleNamespace

import pytest

from tools.compiling import units


def function(name):
    return f"char CPyDef_{name}(PyObject *x) {{\n    if (unlikely(x)) CPy_DECREF(x);\n}}\n"


@pytest.fixture
def regroup(tmp_path, monkeypatch):
    """Gives the texts of the units for these files, where only `book___rare` is seldom run."""
    monkeypatch.setattr(units, "SELDOM_RUN", tmp_path / "seldom_run.txt")
    units.SELDOM_RUN.write_text("book___rare\nbook___gone\n")

    def regroup(files):
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        paths = units.in_units([str(tmp_path / name) for name in files], tmp_path)
        return [Path(path).read_text() for path in paths]

    return regroup


@pytest.mark.parametrize("name", ["book___rare", "book_____top_level__"])
def test_only_what_is_seldom_run_goes_unoptimised(regroup, name):
    before, after = function("book___busy"), function("book___rarely_listed")
    unit, _ = regroup({"__native_book.c": before + function(name) + after})
    marked = f"UNOPTIMISED char CPyDef_{name}(PyObject *x) {{\n    if ((x)) CPy_DecRef(x);\n}}\n"
    assert unit == units.PRELUDE + before + marked + after


def test_every_file_is_in_one_unit_and_the_runtime_is_in_the_last(regroup, monkeypatch):
    monkeypatch.setattr(units, "BYTES_PER_UNIT", len(units.PRELUDE + function("a")))
    texts = regroup({"int_ops.c": "", **{f"__native_{name}.c": function(name) for name in "abc"}})
    assert texts == [
        units.PRELUDE + function("a") + function("b"),
        units.PRELUDE + function("c"),
        '#include "int_ops.c"\n',
    ]


def test_modules_whose_names_end_alike_never_share_a_file(monkeypatch):
    monkeypatch.setattr(units, "SHIMS_PER_FILE", 2)
    names = ["exchange.orders", "gateway.orders", "pitsim.orders", "exchange.book", "gateway.clock"]
    groups = units.in_groups([SimpleNamespace(name=name) for name in names])
    assert [[shim.name for shim in group] for group in groups] == [
        ["exchange.orders", "exchange.book"],
        ["gateway.clock"],
        ["gateway.orders"],
        ["pitsim.orders"],
    ]
