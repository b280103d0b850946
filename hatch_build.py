"""Compiles the exchange with mypyc when a wheel is built, from the same source that is otherwise interpreted.

With no C compiler, or with PITSIM_PURE=1, the wheel is plain Python. pip hides the warning that says
so; with PITSIM_MUST_COMPILE=1, a failure to compile fails the build instead.

`python hatch_build.py LIBRARY`, in a copy of the source, compiles one library's modules in place.
"""

import ast
import gc
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PACKAGES = ("exchange", "gateway", "pitsim")
LIBRARIES = {
    "gateway.compiled": ("exchange/", "gateway/"),
    "pitsim.client.compiled": tuple(
        f"pitsim/client/{name}.py" for name in ("ladders", "message", "scanner", "wire")
    ),
}
"""The client's is apart, because it must load beside a user's own `exchange` and `gateway`."""

LEFT_ALONE = (
    "exchange/allocation/working.py",
    "exchange/rules/busts.py",
    "exchange/rules/trading_day.py",
    "gateway/application/answers.py",
    "gateway/application/market_data.py",
    "gateway/application/mass_requests.py",
    "gateway/application/post_trade/",
    "gateway/application/rejects.py",
    "gateway/application/securities.py",
    "gateway/application/trading_status.py",
    "gateway/backtest/lockstep.py",
    "gateway/backtest/scenario.py",
    "gateway/backtest/trace.py",
    "gateway/config/",
    "gateway/errors.py",
    "gateway/fix/advice.py",
    "gateway/fix/structure.py",
    "gateway/fix/tags.py",
    "gateway/fix/time_signals.py",
    "gateway/fix/trade_values.py",
    "gateway/fix/values.py",
    "gateway/flows/files.py",
    "gateway/flows/live_replay.py",
    "gateway/flows/opening.py",
    "gateway/flows/readers/",
    "gateway/flows/recorded/book_names.py",
    "gateway/flows/recorded/choice.py",
    "gateway/flows/recorded/dbn_symbols.py",
    "gateway/flows/recorded/formats.py",
    "gateway/flows/recorded/lobster_names.py",
    "gateway/flows/recorded/notes.py",
    "gateway/flows/recorded/refusals.py",
    "gateway/http/",
    "gateway/market/contract_terms.py",
    "gateway/market/maturity.py",
    "gateway/market/money.py",
    "gateway/market/multileg.py",
    "gateway/network/acceptor.py",
    "gateway/network/admin.py",
    "gateway/network/listening.py",
    "gateway/network/lockstep.py",
    "gateway/process/",
    "gateway/server.py",
    "gateway/store/export.py",
    "gateway/store/folder.py",
    "gateway/store/recovery.py",
    "gateway/store/snapshot_writer.py",
    "gateway/whatif/audit/",
    "gateway/whatif/joining.py",
    "gateway/whatif/mbo_",
    "gateway/whatif/page.py",
    "gateway/whatif/profits.py",
)
"""They are off the order path, or hold only constants, which are copied to where they are used."""

READ_AT_RUN_TIME = {"Annotated", "Policy", "Struct", "TypedDict"}
"""A class with one of these among its bases or fields needs its annotations, which compiling erases."""

MYPY_SETTINGS = """
[mypy]
cache_dir = {nowhere}
ignore_missing_imports = True
follow_imports = skip
[mypy-exchange.*,gateway.*,pitsim.client.*,msgspec.*,librt.*]
follow_imports = silent
"""
"""The source of other packages would only lengthen the type check: compiled code treats their objects alike."""

SELDOM_RUN = re.compile(
    r"^(?=char CPyDef_\w+___top_level__\(|PyObject \*CPy(Py|Init|InitOnly)_|(static )?int (CPyExec|exec)_"
    r"|\w+_[gs]et_\w+\(.*closure\)$)",
    re.MULTILINE,
)
"""Where these start in the C: what runs at an import, and the thin entries by which interpreted code gets in."""

IMPORT_TRACEBACK = re.compile(r'^ *CPy_AddTraceback\("[^"]*", "<module>", .*\n', re.MULTILINE)
"""Thousands of these take time to compile, and would only add a line to the report of a failed import."""

PRELUDE = """
#include "__native_compiled.h"
#ifdef __GNUC__
#pragma GCC visibility push(hidden)
#include "__native_internal_compiled.h"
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

WORTH_THEIR_TIME = ["-freorder-blocks-algorithm=stc", "-finline-small-functions", "-foptimize-sibling-calls"]
"""With these, GCC's -O1 makes this code about as quick as its -O2 does, in three fifths of the time."""

BYTES_PER_UNIT = 3 << 19
"""Of C. Each unit reads the same long headers, but smaller ones are shared more evenly among the cores."""


def compiled_modules(root, library):
    """Every module, but for those that compiling would break or could not quicken."""
    paths = [path.relative_to(root).as_posix() for name in PACKAGES for path in (root / name).rglob("*.py")]
    return sorted(
        path
        for path in paths
        if path.startswith(LIBRARIES[library])
        and not path.startswith(LEFT_ALONE)
        and not path.endswith("__init__.py")
        and not _must_stay_source(root / path)
    )


def _must_stay_source(path):
    text = path.read_text("utf-8")
    classes = [node for node in ast.parse(text).body if isinstance(node, ast.ClassDef)]
    bases = [base for each in classes for base in each.bases]
    fields = [line.annotation for each in classes for line in each.body if isinstance(line, ast.AnnAssign)]
    generics = [node.value for field in fields for node in ast.walk(field) if isinstance(node, ast.Subscript)]
    return "__file__" in text or any(
        getattr(node, "id", None) in READ_AT_RUN_TIME for node in bases + generics
    )


def compile_library(library):
    """Beside the library, each of its modules gets a shim, which is what Python imports."""
    folder = Path("build", library)
    shared, *shims = _translate(library, folder)
    shared.sources = _in_units(shared.sources, folder)
    shared.include_dirs.append(str(folder.joinpath(*library.split(".")[:-1])))
    by_package = {}
    for shim in shims:
        by_package.setdefault(shim.name.rpartition(".")[0], []).append(shim)
    _build([shared, *[_as_one(each) for each in by_package.values()]], folder)
    for first, *others in by_package.values():
        *package, name = first.name.split(".")
        (built,) = [path for path in Path(*package).glob(f"{name}.*") if path.suffix in (".so", ".pyd")]
        for shim in others:
            shutil.copy(built, built.with_name(built.name.replace(name, shim.name.rpartition(".")[2], 1)))


def _translate(library, folder):
    from mypyc.build import mypycify

    folder.mkdir(parents=True, exist_ok=True)
    settings = folder / "mypy.ini"
    settings.write_text(MYPY_SETTINGS.format(nowhere=os.devnull))
    extensions = mypycify(
        [f"--config-file={settings}", *compiled_modules(Path(), library)],
        opt_level="2" if sys.platform == "win32" else "1",
        debug_level="0",
        group_name=library,
        multi_file=True,
        target_dir=str(folder),
    )
    flags = list(extensions[0].extra_compile_args)
    if sys.platform != "win32":
        flags += ["-w", "-pipe", "-ffp-contract=off"]  # Floats must round as the interpreter's do.
    if sys.platform == "linux":
        flags.append("-fno-plt")  # Shortens every call into the interpreter.
    if sys.platform != "win32" and _compiler_takes(WORTH_THEIR_TIME, folder):
        flags += WORTH_THEIR_TIME
    for extension in extensions:
        extension.extra_compile_args = flags
    return extensions


def _compiler_takes(flags, folder):
    (folder / "empty.c").write_text("int unused;\n")
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    command = [*compiler, "-Werror", *flags, "-c", "empty.c"]
    return subprocess.run(command, cwd=folder, capture_output=True, check=False).returncode == 0


def _in_units(sources, folder):
    """mypyc's own runtime comes first, as one unit."""
    generated = [Path(source) for source in sources if Path(source).name.startswith("__native")]
    runtime = [Path(source) for source in sources if Path(source) not in generated]
    units = ["".join(f'#include "{path.relative_to(folder).as_posix()}"\n' for path in runtime), PRELUDE]
    for path in sorted(generated, key=lambda path: path.parent == folder):
        if len(units[-1]) > BYTES_PER_UNIT:
            units.append(PRELUDE)
        units[-1] += SELDOM_RUN.sub("UNOPTIMISED ", IMPORT_TRACEBACK.sub("", path.read_text("utf-8")))
    paths = [folder / "runtime.c", *[folder / f"unit{number}.c" for number in range(1, len(units))]]
    for path, text in zip(paths, units, strict=True):
        path.write_text(text, "utf-8")
    return [str(path) for path in paths]


def _as_one(shims):
    """One file can stand for all the modules of a package, since each looks for an entry with its own name."""
    texts = [Path(shim.sources[0]).read_text("utf-8") for shim in shims]
    joined = re.sub(r"^PyMODINIT_FUNC PyInit___init__.*", "", "\n".join(texts), flags=re.MULTILINE)
    Path(shims[0].sources[0]).write_text(joined, "utf-8")
    return shims[0]


def _build(extensions, folder):
    from setuptools import Distribution
    from setuptools.command.build_ext import build_ext

    cores = ThreadPoolExecutor(os.cpu_count())

    class OnEveryCore(build_ext):
        def build_extensions(self):
            if sys.platform != "win32":  # Its compiler is not driven safely from several threads.
                self.one_by_one, self.compiler.compile = self.compiler.compile, self.side_by_side
                self.parallel = len(extensions)
            super().build_extensions()

        def side_by_side(self, sources, **options):
            return list(cores.map(lambda source: self.one_by_one([source], **options)[0], sources))

    command = OnEveryCore(Distribution({"ext_modules": extensions, "packages": []}))
    command.inplace, command.build_temp, command.build_lib = True, str(folder / "o"), str(folder / "lib")
    command.ensure_finalized()
    command.run()


def compile_in(folder):
    """What the compilers said, if any of them failed."""

    def run(library):
        command = [sys.executable, __file__, library]
        return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)

    with ThreadPoolExecutor() as pool:
        failed = [result for result in pool.map(run, LIBRARIES) if result.returncode]
    if not failed:
        return None
    lines = (failed[0].stdout + failed[0].stderr).splitlines()
    return "\n".join([line for line in lines if ": warning: " not in line][-30:])


class Compile(BuildHookInterface):
    def initialize(self, version, build_data):
        self.scratch = tempfile.TemporaryDirectory()
        if version == "editable" or os.environ.get("PITSIM_PURE"):
            return
        folder = Path(self.scratch.name)
        for package in PACKAGES:
            shutil.copytree(Path(self.root, package), folder / package)
        if (output := compile_in(folder)) is not None:
            if os.environ.get("PITSIM_MUST_COMPILE"):
                raise RuntimeError(f"Compiling failed, and PITSIM_MUST_COMPILE is set:\n{output}")
            self.app.display_warning(f"Building without compiling, which is slower:\n{output}")
            return
        for path in folder.rglob("*"):
            if path.suffix in (".so", ".pyd") and path.relative_to(folder).parts[0] != "build":
                build_data["force_include"][str(path)] = path.relative_to(folder).as_posix()
        build_data.update(pure_python=False, infer_tag=True)

    def finalize(self, version, build_data, artifact_path):
        self.scratch.cleanup()


if __name__ == "__main__":
    gc.disable()  # mypy keeps nearly all that it makes.
    compile_library(sys.argv[1])
    os._exit(0)  # Freeing all that would take seconds.
