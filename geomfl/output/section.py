"""A part of a result in words, which the terminal prints and a page sets."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Section:
    """A finding, the table that bears it out, and what a reader must know beside it."""

    heading: str
    lead: str
    """The finding, in a sentence or two."""
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    text_columns: int = 1
    """So many columns on the left hold words. The others hold figures."""
    remarks: Sequence[str] = ()
    method: Sequence[str] = ()
    """Sentences with flags, files and methods. A page keeps them for its closing part."""
    is_bad: bool = False
