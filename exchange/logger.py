"""The logger, for code that a backtest shares. It logs nothing, and structlog takes a tenth of a second to import."""

from typing import Any


def get_logger() -> Any:
    import structlog

    return structlog.get_logger()
