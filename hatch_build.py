"""Compiles the exchange with mypyc when a wheel is built, from the same source that is otherwise interpreted.

With no C compiler, or with PITSIM_PURE=1, the wheel is plain Python. pip hides the warning that says
so; with PITSIM_MUST_COMPILE=1, a failure to compile fails the build instead.
"""

import ast
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PACKAGES = ("exchange", "gateway")
LEFT_ALONE = (
    "gateway/backtest/lockstep.py",
    "gateway/config/",
    "gateway/flows/readers/",
    "gateway/http/",
    "gateway/process/",
    "gateway/server.py",
    "gateway/store/export.py",
    "gateway/store/recovery.py",
)
"""They are off the order path, so compiling them would only lengthen the build."""

READ_AT_RUN_TIME = {"Annotated", "Policy", "Struct", "TypedDict"}
"""A class with one of these among its bases or fields needs its annotations, which compiling erases."""

SETUP = """
import os, sys
from concurrent.futures import ThreadPoolExecutor
from mypyc.build import mypycify
from setuptools import setup
from setuptools.command.build_ext import build_ext

class InParallel(build_ext):
    def build_extensions(self):
        one_by_one = self.compiler.compile
        def on_every_core(sources, **options):
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                return sum(pool.map(lambda source: one_by_one([source], **options), sources), [])
        if sys.platform != "win32":
            self.compiler.compile = on_every_core
        super().build_extensions()

paths, sys.argv[1:] = sys.argv[1:], ["build_ext", "--inplace"]
options = ["--follow-imports=silent", "--ignore-missing-imports", "--config-file="]
extensions = mypycify(options + paths, opt_level="2", debug_level="0", group_name="gateway.compiled", multi_file=True)
for extension in extensions:
    extension.include_dirs.append("build/gateway")
    if sys.platform != "win32":
        extension.extra_compile_args.append("-ffp-contract=off")  # Floats must round as the interpreter's do.
    if sys.platform == "linux":
        extension.extra_compile_args.append("-fno-plt")  # Shortens every call into the interpreter.
setup(packages=[], ext_modules=extensions, cmdclass={"build_ext": InParallel})
"""


def compiled_modules(root):
    """Every module, but for those that compiling would break."""
    paths = [
        path.relative_to(root).as_posix() for name in PACKAGES for path in Path(root, name).rglob("*.py")
    ]
    return sorted(
        path
        for path in paths
        if not path.startswith(LEFT_ALONE)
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


def compile_in(folder):
    paths = compiled_modules(folder)
    return subprocess.run(
        [sys.executable, "-c", SETUP, *paths], cwd=folder, capture_output=True, text=True, check=False
    )


class Compile(BuildHookInterface):
    def initialize(self, version, build_data):
        self.scratch = tempfile.TemporaryDirectory()
        if version == "editable" or os.environ.get("PITSIM_PURE"):
            return
        folder = Path(self.scratch.name)
        for package in PACKAGES:
            shutil.copytree(Path(self.root, package), folder / package)
        result = compile_in(folder)
        if result.returncode:
            lines = (result.stdout + result.stderr).splitlines()
            output = "\n".join([line for line in lines if ": warning: " not in line][-30:])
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
