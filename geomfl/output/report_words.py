"""What the simulation, the calibration and the baseline write alike."""

from collections.abc import Iterable, Mapping
from typing import Protocol

from geomfl._core.wording import percent
from geomfl.output.basis_words import heading_of
from geomfl.output.notation import Notation

Table = tuple[list[str], list[list[str]]]
"""A header and rows."""
KeyFigure = tuple[str, str, str]
"""A label, a value, and what stands below it."""
TERMINAL = Notation(on_page=False)
NINE_IN_TEN = "9 in 10 within"
KEY_TARGETS = 2
"""The key figures have the shares in time of so many targets."""


class _Figures(Protocol):
    """The figures of some responses, whether they were simulated, modelled or recorded."""

    @property
    def mean(self) -> float | None: ...
    @property
    def p90(self) -> float | None: ...
    @property
    def within(self) -> Mapping[str, float | None]: ...


def headed(title: str | None, place: str, answer: str) -> str:
    """The terminal's headline: the answer, after the user's title or a real place."""
    heading = heading_of(title, place)
    if not heading or heading[-1] in ".?!:":
        return f"{heading} {answer}.".lstrip()
    return f"{heading}: {answer[0].lower()}{answer[1:]}."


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


def within_titles(targets: Iterable[str], notation: Notation) -> list[str]:
    return [f"Within {notation.target(target)}" for target in targets]


def bare_cells(figures: _Figures, notation: Notation) -> list[str]:
    """The mean and the 90th percentile as `bare` times, and then the shares in time."""
    times = (bare(one, notation, figures.within) for one in (figures.mean, figures.p90))
    return [*times, *map(percent, figures.within.values())]


def cells_of(figures: _Figures, notation: Notation) -> dict[str, str]:
    """The mean, the 90th percentile and the shares in time, by the title of their row."""
    shares = map(percent, figures.within.values())
    return {
        "Mean": time_of(figures.mean, figures.within, notation),
        "90th percentile": time_of(figures.p90, figures.within, notation),
        **dict(zip(within_titles(figures.within, notation), shares, strict=True)),
    }


def key_figures_of(figures: _Figures, below: Iterable[str], notation: Notation) -> list[KeyFigure]:
    """What a page leads with. `below` has a text for each of the `bare_cells`."""
    labels = "Mean", NINE_IN_TEN, *within_titles(figures.within, notation)
    mean, p90, *shares = zip(labels, bare_cells(figures, notation), below, strict=True)
    return [p90, *shares[:KEY_TARGETS], mean]


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
