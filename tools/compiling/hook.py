"""Puts the busy modules in the wheel compiled by mypyc, from the same source that is otherwise interpreted.

With no C compiler, or with PITSIM_PURE=1, the wheel is plain Python. pip hides the warning that says
so; with PITSIM_MUST_COMPILE=1, a failure to compile fails the build instead. The hatch-mypyc plugin has no such
fallback, and would also compile an editable install.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PACKAGES = ("exchange", "gateway", "pitsim")
COMPILE = Path(__file__).resolve().with_name("compile.py")
MAX_LINES_SHOWN = 30


class Compile(BuildHookInterface):
    def initialize(self, version, build_data):
        self.scratch = tempfile.TemporaryDirectory()
        if version == "editable" or os.environ.get("PITSIM_PURE"):
            return
        folder = Path(self.scratch.name)
        for package in PACKAGES:
            shutil.copytree(Path(self.root, package), folder / package)
        self.app.display_info("Compiling with mypyc, which can take two minutes. PITSIM_PURE=1 skips it.")
        run = subprocess.run(
            [sys.executable, COMPILE],
            cwd=folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
        )
        if run.returncode:
            self._report_failure(run.stdout)
            return
        for path in folder.rglob("*"):
            if path.suffix in (".so", ".pyd") and path.relative_to(folder).parts[0] != "build":
                build_data["force_include"][str(path)] = path.relative_to(folder).as_posix()
        build_data.update(pure_python=False, infer_tag=True)

    def finalize(self, version, build_data, artifact_path):
        self.scratch.cleanup()

    def _report_failure(self, output):
        lines = [line for line in output.splitlines() if ": warning: " not in line]
        complaints = "\n".join(lines[-MAX_LINES_SHOWN:])
        if os.environ.get("PITSIM_MUST_COMPILE"):
            raise RuntimeError(f"Compiling failed, and PITSIM_MUST_COMPILE is set:\n{complaints}")
        self.app.display_warning(f"Building without compiling, which is slower:\n{complaints}")
