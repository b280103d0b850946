"""Hatchling's build backend, changed so that pip finds the dependencies while the compiler runs.

pip asks for the metadata, then finds the dependencies, and only then asks for the wheel. So compiling
starts with the first request, in the folder that pip keeps for the second. If pip stops before that, it
deletes the folder, and the compiling fails within seconds. Other tools, and Windows, compile with the wheel.
"""

import os
import sys
from pathlib import Path

import hook

# Hatchling offers the metadata by itself only if it does not see pip.
IS_PIP = os.environ.pop("PIP_BUILD_TRACKER", None) is not None

from hatchling import build as hatchling  # noqa: E402

build_editable = hatchling.build_editable
build_sdist = hatchling.build_sdist
get_requires_for_build_editable = hatchling.get_requires_for_build_editable
get_requires_for_build_sdist = hatchling.get_requires_for_build_sdist
get_requires_for_build_wheel = hatchling.get_requires_for_build_wheel

FOLDER = "compiling"


def prepare_metadata_for_build_wheel(metadata_directory, config_settings=None):
    name = hatchling.prepare_metadata_for_build_wheel(metadata_directory, config_settings)
    if IS_PIP and sys.platform != "win32" and hook.is_wanted():
        folder = Path(metadata_directory, name, FOLDER)
        folder.mkdir()
        with (folder / hook.LOG).open("w") as log:
            _lock(log)
            hook.start_compiling(Path.cwd(), folder, log)
    return name


def build_wheel(wheel_directory, config_settings=None, metadata_directory=None):
    if metadata_directory and (folder := Path(metadata_directory, FOLDER)).is_dir():
        with (folder / hook.LOG).open("a") as log, hook.showing_progress():
            _lock(log)
        os.environ[hook.ALREADY_COMPILED_IN] = str(folder)
    return hatchling.build_wheel(wheel_directory, config_settings, metadata_directory)


def _lock(log):
    """The compilers inherit the lock with the file, so taking it again waits until they have all ended."""
    import fcntl

    fcntl.flock(log, fcntl.LOCK_EX)
