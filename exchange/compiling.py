"""Whether this is the compiled wheel. A few jobs are done one way there, and another in the interpreter."""

from types import FunctionType
from typing import Final


def _probe() -> None:
    pass


IS_COMPILED: Final = not isinstance(_probe, FunctionType)
