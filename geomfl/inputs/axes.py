"""Which columns their headers offer as a pair of coordinates."""

from collections import defaultdict
from dataclasses import dataclass
from enum import Enum, auto
from itertools import product

from geomfl.inputs import names
from geomfl.inputs.sheet import quote_all


class Claim(Enum):
    """What headers say about the numbers under them."""

    PLAIN = auto()
    """Latitude and longitude, and no more."""
    QUALIFIED = auto()
    """Latitude and longitude of something: pickup_lat."""
    WEAK = auto()
    """Words that have other meanings too: Breite and Länge."""
    OTHER = auto()
    """X and Y, a position, or nothing at all."""


@dataclass(frozen=True)
class Choice:
    """An x and a y column, a single column, or none for the file's own geometry."""

    columns: tuple[str, ...]
    claim: Claim = Claim.OTHER

    @property
    def plain(self) -> bool:
        return self.claim is Claim.PLAIN

    @property
    def says_degrees(self) -> bool:
        return self.claim is not Claim.OTHER

    def __str__(self) -> str:
        spoken = self.columns[::-1] if self.says_degrees else self.columns
        return quote_all(spoken) if spoken else "the geometry"


_FAMILIES = {
    Claim.QUALIFIED: (names.LONGITUDE, names.LATITUDE),
    Claim.WEAK: (names.LENGTH, names.BREADTH),
    Claim.OTHER: (names.EASTING, names.NORTHING),
}


def column_pairs(columns: list[str]) -> list[Choice]:
    """Columns whose names differ only in the axis, and a latitude and longitude left over."""
    columns = [column for column in columns if not names_both(column)]
    found: dict[tuple[str, ...], Claim] = {}
    for claim, axes in _FAMILIES.items():
        xs, ys = (_by_stem(columns, *order) for order in (axes, axes[::-1]))
        for stem in xs:
            plain = claim is Claim.QUALIFIED and not stem
            for pair in product(xs[stem][:3], ys.get(stem, [])[:3]):
                found.setdefault(pair, Claim.PLAIN if plain else claim)
    left = [column for column in columns if not any(column in pair for pair in found)]
    strong = [[name for name in left if names.axis_of(name) == axis] for axis in "xy"]
    weak = [
        [name for name in left if axis & set(names.words(name))] for axis in _FAMILIES[Claim.WEAK]
    ]
    for claim, (lons, lats) in ((Claim.QUALIFIED, strong), (Claim.WEAK, weak)):
        if len(lons) == len(lats) == 1:
            found.setdefault((lons[0], lats[0]), claim)
    return [Choice(pair, claim) for pair, claim in found.items() if pair[0] != pair[1]]


def names_both(column: str) -> bool:
    parts = set(names.words(column))
    return bool(parts & names.LATITUDE and parts & names.LONGITUDE) or {"x", "y"} <= parts


def _by_stem(
    columns: list[str], axis: frozenset[str], other: frozenset[str]
) -> dict[str, list[str]]:
    """Columns of one axis by the rest of their name: 'pickup' for pickup_lat and PICKUPLAT."""
    found: dict[str, list[str]] = defaultdict(list)
    guessed: dict[str, list[str]] = defaultdict(list)
    glued = [word for word in axis if word in "xy" or len(word) > 2 or not word.isascii()]
    for column in columns:
        parts, name = names.words(column), names.key(column)
        if set(parts) & other and not set(parts) & axis:
            continue
        rests = [[*parts[:i], *parts[i + 1 :]] for i, part in enumerate(parts) if part in axis]
        stems = {"".join(part for part in rest if part not in names.AXIS_FILLER) for rest in rests}
        if not stems:
            stems = {name.removeprefix(word) for word in glued if name.startswith(word)}
            stems |= {name.removesuffix(word) for word in glued if name.endswith(word)}
        # Max and May are no pair.
        for stem in sorted(stems - {"ma"}):
            (found if rests else guessed)["" if stem in names.AXIS_FILLER else stem].append(column)
    # A whole word outranks part of one: Late is no rival to Lat.
    return guessed | found
