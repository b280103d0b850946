"""Compiles a copy of the source in place, with mypyc. Run it in that copy.

If all goes well, it leaves a file called `succeeded`.
"""

import gc
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from modules import compiled_modules
from units import as_one, in_groups, in_units

LIBRARY = "pitsim_compiled"
"""It lies beside the packages, since mypyc works out each module's `__file__` from there."""

MYPY_SETTINGS = """
[mypy]
cache_dir = {nowhere}
ignore_missing_imports = True
follow_imports = skip
[mypy-exchange.*,gateway.*,pitsim.client.*,msgspec.*,librt.*]
follow_imports = silent
"""
"""The source of other packages would only lengthen the type check: compiled code treats their objects alike."""

WORTH_THEIR_TIME = ["-freorder-blocks-algorithm=stc", "-finline-small-functions", "-foptimize-sibling-calls"]
"""With these, GCC's -O1 makes this code about as quick as its -O2 does, in three fifths of the time."""

NOT_WORTH_THEIR_TIME = [
    *[f"-fno-tree-{name}" for name in ("ch", "dse", "loop-optimize", "pta", "reassoc", "sink", "slsr")],
    *[f"-fno-ipa-{name}" for name in ("modref", "pure-const", "reference")],
    *[
        f"-fno-{name}"
        for name in ("dse", "if-conversion", "if-conversion2", "move-loop-invariants", "ssa-backprop")
    ],
    "-ftrack-macro-expansion=0",
]
"""Together they take an eighth of the time of -O1, and save under 1% of the instructions that an order takes."""


def compile_library():
    """Beside the library, each of its modules gets a shim, which is what Python imports."""
    folder = Path("build")
    shared, *shims = _translate(folder)
    shared.sources = in_units(shared.sources, folder)
    groups = in_groups(shims)
    _build([shared, *[as_one(group) for group in groups]], folder)
    for first, *others in groups:
        for shim in others:
            shutil.copy(_file_of(first), _file_of(shim))


def _file_of(extension):
    return extension.name.replace(".", "/") + sysconfig.get_config_var("EXT_SUFFIX")


def _translate(folder):
    from mypyc.build import mypycify

    folder.mkdir(parents=True, exist_ok=True)
    settings = folder / "mypy.ini"
    settings.write_text(MYPY_SETTINGS.format(nowhere=os.devnull))
    extensions = mypycify(
        [f"--config-file={settings}", *compiled_modules(Path())],
        opt_level="2" if sys.platform == "win32" else "1",
        debug_level="0",
        group_name=LIBRARY,
        multi_file=True,
        target_dir=str(folder),
    )
    flags = list(extensions[0].extra_compile_args)
    if sys.platform != "win32":
        flags += ["-pipe", "-ffp-contract=off"]  # Floats must round as the interpreter's do.
        # With -w alone, GCC spends a quarter of its time on warnings that it then hides.
        flags += ["-w", "-Wno-all"]
    if sys.platform == "linux":
        flags.append("-fno-plt")  # Shortens every call into the interpreter.
    for tuning in (WORTH_THEIR_TIME, NOT_WORTH_THEIR_TIME):
        if sys.platform != "win32" and _compiler_takes(tuning, folder):
            flags += tuning
    for extension in extensions:
        extension.extra_compile_args = flags
    return extensions


def _compiler_takes(flags, folder):
    (folder / "empty.c").write_text("int unused;\n")
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    command = [*compiler, "-Werror", *flags, "-c", "empty.c"]
    return subprocess.run(command, cwd=folder, capture_output=True, check=False).returncode == 0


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


if __name__ == "__main__":
    gc.disable()  # mypy keeps nearly all that it makes.
    compile_library()
    Path("succeeded").touch()
    os._exit(0)  # Freeing all that would take seconds.
