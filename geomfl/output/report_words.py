"""What the simulation, the calibration and the baseline write alike."""

from collections.abc import Iterable

from geomfl.output.basis_words import heading_of
from geomfl.output.notation import Notation

Table = tuple[list[str], list[list[str]]]
"""A header and rows."""
KeyFigure = tuple[str, str, str]
"""A label, a value, and what stands below it."""
TERMINAL = Notation(on_page=False)
NINE_IN_TEN = "9 in 10 within"


def headed(title: str | None, place: str, answer: str) -> str:
    """The terminal's headline: the answer, after the user's title or a real place."""
    heading = heading_of(title, place)
    return f"{heading}: {answer[0].lower()}{answer[1:]}." if heading else f"{answer}."


def time_of(minutes: float | None, targets: Iterable[str], notation: Notation) -> str:
    """A response that never reads as one of the `targets` that it misses."""
    missed = (float(one) for one in targets if float(one) < (minutes or 0))
    return notation.time(minutes, max(missed, default=float("inf")))


def bare(minutes: float | None, notation: Notation, targets: Iterable[str] = ()) -> str:
    """A time for a cell below a `titled` header: "4:30" or "4.50"."""
    text = time_of(minutes, targets, notation)
    return text if notation.on_page else text.removesuffix(" min")


def titled(title: str, notation: Notation) -> str:
    """The title of a column of `bare` times."""
    return title if notation.on_page else f"{title}, min"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
