"""Compiles the exchange with mypyc when a wheel is built, from the same source that is otherwise interpreted.

With no C compiler, or with PITSIM_PURE=1, the wheel is plain Python. pip hides the warning that says
so; with PITSIM_MUST_COMPILE=1, a failure to compile fails the build instead.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PACKAGES = ("exchange", "gateway", "pitsim")
COMPILE = Path(__file__).resolve().parent / "tools" / "compiling" / "compile.py"


def compile_in(folder):
    """What the compilers said, if any of them failed."""
    result = subprocess.run(
        [sys.executable, COMPILE], cwd=folder, capture_output=True, text=True, check=False
    )
    if not result.returncode:
        return None
    lines = (result.stdout + result.stderr).splitlines()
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
