"""Regroups mypyc's C into units that compile quickly. Nothing here changes what the code does."""

import re
from itertools import zip_longest
from pathlib import Path

SELDOM_RUN = Path(__file__).with_name("seldom_run.txt")
"""Functions that are not worth optimising. A name that has gone is ignored, and a new function is optimised."""

ALWAYS_SELDOM_RUN = re.compile(
    r"char CPyDef_\w+___top_level__\(|PyObject \*CPy(Py|Init|InitOnly)_|(static )?int (CPyExec|exec)_"
    r"|\w+_[gs]et_\w+\(.*closure\)$|\w+_(vtable|coroutine)_setup\(|\w+_(new|init|vectorcall)\(Py\w+ \*(self|type),"
)
"""What runs at an import, and the thin entries by which interpreted code gets in."""

HEADING = re.compile(r"^\w.*?(?:CPyDef_(\w+))?\(.*\)(?=[ \n]\{$)", re.MULTILINE)
FUNCTION_END = "\n}\n"

IMPORT_TRACEBACK = re.compile(r'^ *CPy_AddTraceback\("[^"]*", "<module>", .*\n', re.MULTILINE)
"""Thousands of these take time to compile, and would only add a line to the report of a failed import."""

PRELUDE = """
#include "__native_pitsim_compiled.h"
#ifdef __GNUC__
#pragma GCC visibility push(hidden)
#include "__native_internal_pitsim_compiled.h"
#pragma GCC visibility pop
#endif
#if defined(__clang__)
#define UNOPTIMISED __attribute__((optnone))
#elif defined(__GNUC__)
#define UNOPTIMISED __attribute__((optimize("O0"), cold))
#else
#define UNOPTIMISED
#endif
"""

BYTES_PER_UNIT = 3 << 19
"""Of C. Each unit reads the same long headers, but smaller ones are shared more evenly among the cores."""

SHIMS_PER_FILE = 32
"""Each file reads Python's headers, but each of its modules gets a copy of all of it."""


def in_units(sources, folder):
    """mypyc's own runtime is one unit, and the last."""
    generated = [Path(source) for source in sources if Path(source).name.startswith("__native")]
    runtime = [Path(source) for source in sources if Path(source) not in generated]
    seldom_run, units = set(SELDOM_RUN.read_text("utf-8").split()), [PRELUDE]
    for path in sorted(generated, key=lambda path: path.parent == folder):
        if len(units[-1]) > BYTES_PER_UNIT:
            units.append(PRELUDE)
        functions = IMPORT_TRACEBACK.sub("", path.read_text("utf-8")).split(FUNCTION_END)
        units[-1] += FUNCTION_END.join(_marked(function, seldom_run) for function in functions)
    units.append("".join(f'#include "{path.relative_to(folder).as_posix()}"\n' for path in runtime))
    paths = [folder / f"unit{number:02}.c" for number in range(len(units))]
    for path, text in zip(paths, units, strict=True):
        path.write_text(text, "utf-8")
    return [str(path) for path in paths]


def _marked(function, seldom_run):
    """Unoptimised, a plain call takes less compiling than the macro that it stands for."""
    heading = HEADING.search(function)
    if heading is None or not (heading[1] in seldom_run or ALWAYS_SELDOM_RUN.match(heading[0])):
        return function
    body = function[heading.start() :].replace("(unlikely(", "((").replace("(likely(", "((")
    return f"{function[: heading.start()]}UNOPTIMISED {body.replace('CPy_DECREF(', 'CPy_DecRef(')}"


def in_groups(shims):
    """No two modules in a group have names that end alike."""
    namesakes = {}
    for shim in shims:
        namesakes.setdefault(shim.name.rpartition(".")[2], []).append(shim)
    layers = [[shim for shim in layer if shim] for layer in zip_longest(*namesakes.values())]
    return [
        layer[at : at + SHIMS_PER_FILE] for layer in layers for at in range(0, len(layer), SHIMS_PER_FILE)
    ]


def as_one(shims):
    """One file can stand for many modules, since each looks for an entry with the last part of its own name."""
    texts = [Path(shim.sources[0]).read_text("utf-8") for shim in shims]
    joined = re.sub(r"^PyMODINIT_FUNC PyInit___init__.*", "", "\n".join(texts), flags=re.MULTILINE)
    Path(shims[0].sources[0]).write_text(joined, "utf-8")
    return shims[0]
