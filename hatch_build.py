"""Compiles the order path with mypyc when a wheel is built, from the same source that is otherwise interpreted.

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

# A module that defines a struct, a policy or a pydantic model cannot be listed: compiling erases its annotations.
COMPILED = {
    "exchange": "admission amendments book contracts depth engine events execution floor implied level matching "
    "orders phases positions prices stops trades work",
    "exchange/allocation": "passes sharing",
    "gateway": "activity alarm connection core delay_line hub sender vigil",
    "gateway/fix": "codec gap link logon message outbox pulse session times validation",
    "gateway/fix/app": "announcer dispatch order_entry publisher refreshes reporter reports terms",
    "gateway/flows": "calendar timeline",
    "gateway/market": "actor clock feed history ledger market tape",
    "gateway/store": "history_writer journal reader sealing sent sieve snapshot writer",
}
SETUP = """
import sys
from mypyc.build import mypycify
from setuptools import setup

paths, sys.argv[1:] = sys.argv[1:], ["build_ext", "--inplace"]
options = ["--follow-imports=silent", "--ignore-missing-imports", "--config-file="]
extensions = mypycify(options + paths, opt_level="2", debug_level="0", group_name="gateway.compiled")
if sys.platform == "linux":
    for extension in extensions:
        extension.extra_compile_args.append("-fno-plt")  # Shortens every call into the interpreter.
setup(packages=[], ext_modules=extensions)
"""


def compile_in(folder):
    paths = [f"{package}/{name}.py" for package, names in COMPILED.items() for name in names.split()]
    return subprocess.run(
        [sys.executable, "-c", SETUP, *paths], cwd=folder, capture_output=True, text=True, check=False
    )


class Compile(BuildHookInterface):
    def initialize(self, version, build_data):
        self.scratch = tempfile.TemporaryDirectory()
        if version == "editable" or os.environ.get("PITSIM_PURE"):
            return
        folder = Path(self.scratch.name)
        for package in ("exchange", "gateway"):
            shutil.copytree(Path(self.root, package), folder / package)
        result = compile_in(folder)
        if result.returncode:
            output = (result.stdout + result.stderr)[-2000:]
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
