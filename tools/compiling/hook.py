"""Puts the exchange in a wheel compiled by mypyc, from the same source that is otherwise interpreted.

With no C compiler, or with PITSIM_PURE=1, the wheel is plain Python. pip hides the warning that says
so; with PITSIM_MUST_COMPILE=1, a failure to compile fails the build instead.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PACKAGES = ("exchange", "gateway", "pitsim")
COMPILE = Path(__file__).resolve().with_name("compile.py")
LOG = "compiling.log"
ALREADY_COMPILED_IN = "PITSIM_ALREADY_COMPILED_IN"


def is_wanted():
    return not os.environ.get("PITSIM_PURE")


def start_compiling(root, folder, log):
    for package in PACKAGES:
        shutil.copytree(Path(root, package), folder / package)
    return subprocess.Popen(
        [sys.executable, COMPILE], cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log
    )


@contextmanager
def showing_progress():
    """pip turns its spinner for each line that it gets. It shows the lines themselves only with `-v`."""
    over = threading.Event()

    def report():
        for seconds in count(1):
            if over.wait(1):
                return
            print(f"Waiting for the compiler: {seconds} s", file=sys.stderr, flush=True)

    reporter = threading.Thread(target=report)
    reporter.start()
    try:
        yield
    finally:
        over.set()
        reporter.join()


def _complaints(folder):
    lines = (folder / LOG).read_text(errors="replace").splitlines()
    return "\n".join([line for line in lines if ": warning: " not in line][-30:])


class Compile(BuildHookInterface):
    def initialize(self, version, build_data):
        self.scratch = tempfile.TemporaryDirectory()
        if version == "editable" or not is_wanted():
            return
        folder = Path(os.environ.get(ALREADY_COMPILED_IN, self.scratch.name))
        if ALREADY_COMPILED_IN not in os.environ:
            with (folder / LOG).open("w") as log, showing_progress():
                start_compiling(self.root, folder, log).wait()
        if not (folder / "succeeded").exists():
            if os.environ.get("PITSIM_MUST_COMPILE"):
                raise RuntimeError(
                    f"Compiling failed, and PITSIM_MUST_COMPILE is set:\n{_complaints(folder)}"
                )
            self.app.display_warning(f"Building without compiling, which is slower:\n{_complaints(folder)}")
            return
        for path in folder.rglob("*"):
            if path.suffix in (".so", ".pyd") and path.relative_to(folder).parts[0] != "build":
                build_data["force_include"][str(path)] = path.relative_to(folder).as_posix()
        build_data.update(pure_python=False, infer_tag=True)

    def finalize(self, version, build_data, artifact_path):
        self.scratch.cleanup()
