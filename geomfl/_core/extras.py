"""Heavy libraries, which only some files and commands need."""

from collections.abc import Iterator
from contextlib import contextmanager

from geomfl.errors import GeomflError


@contextmanager
def needing(extra: str, reason: str) -> Iterator[None]:
    """Turn a failed import into the command that installs what is missing."""
    try:
        yield
    except ImportError:
        raise GeomflError(
            f'{reason}, which needs an extra. Install it with: pip install "geomfl[{extra}]"'
        ) from None
