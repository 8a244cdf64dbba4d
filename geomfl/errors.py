"""The errors and warnings that a user can cause."""

import sys
import warnings
from collections.abc import Iterable
from typing import Any

from geomfl._core.wording import spelled


class GeomflError(Exception):
    """Bad input or an impossible request. The message names the cause and the remedy."""

    def __str__(self) -> str:
        return spelled(super().__str__())


class DownloadError(GeomflError):
    """A map server could not be reached, or its reply could not be used."""


class GeomflWarning(UserWarning):
    """The work went on, but the user should know something about it."""


def warn(texts: Iterable[str]) -> None:
    """Issue each text as a `GeomflWarning`, from the line that called the library."""
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("geomfl."):
        frame, level = frame.f_back, level + 1
    for text in texts:
        warnings.warn(spelled(text), GeomflWarning, stacklevel=level)
