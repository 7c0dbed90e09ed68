"""The exceptions that users see."""

from collections.abc import Iterable
from typing import Any


class QpgisError(Exception):
    """Base of every error that qpgis raises on purpose."""


class InputError(QpgisError, ValueError):
    """Bad input. The message names the file, the row or feature, the cause and the fix."""


class InfeasibleError(QpgisError):
    """The demand provably does not fit. ``result`` holds the diagnosis, as `qpgis.capacity` gives it."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


def some(items: Iterable[object], most: int = 5, separator: str = ", ") -> str:
    """The first few items for a message, as in ``3, 4, 7 and 12 more``."""
    texts = [str(item) for item in items]
    rest = len(texts) - most
    return separator.join(texts[:most]) + (f" and {rest:,} more" if rest > 0 else "")
