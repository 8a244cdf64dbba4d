"""The roads as single steps between neighbouring points of the map, before they are joined."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from geomfl._core.arrays import Bools, Floats, Ints, distinct


def pair_keys(tail: Ints, head: Ints, points: int) -> Ints:
    """One number for each pair of ends, which sorts by tail and then by head."""
    return tail.astype(np.int64) * points + head


@dataclass(frozen=True, eq=False)
class Links:
    """One row per direction of travel. `tail` and `head` index the points.

    `through` and `public` are as in `Road`. A parameter `points` is the number of points.
    """

    tail: Ints
    head: Ints
    km: Floats
    minutes: Floats
    way: Ints
    forward: Bools
    """It runs the way that its way was drawn."""
    through: Bools
    public: Bools
    ferry: Bools
    serial: Ints
    """Its row in the first list of links, by which restrictions name it; -1 if added since."""

    def __len__(self) -> int:
        return len(self.tail)

    def take(self, rows: Ints | Bools) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    def plus(self, *others: Self) -> Self:
        tables = (vars(links).values() for links in (self, *others))
        return type(self)(*map(np.concatenate, zip(*tables, strict=True)))

    def pair(self, points: int) -> Ints:
        return pair_keys(self.tail, self.head, points)

    def street(self, points: int) -> Ints:
        """As `pair`, but the same for both directions."""
        low, high = np.minimum(self.tail, self.head), np.maximum(self.tail, self.head)
        return pair_keys(low, high, points)

    def neighbours(self, chosen: Bools, points: int) -> Ints:
        """To how many other points the chosen links join each point, in either direction."""
        streets = distinct(self.street(points)[chosen])
        return np.bincount(np.concatenate(np.divmod(streets, points)), minlength=points)
