"""The kinds of a board's vehicles, from whichever of their columns names them."""

from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

from geomfl.inputs.fleet import KIND
from geomfl.inputs.table.names import best_match, key
from geomfl.web.board import Board, Scenario, Vehicle


def kind_column(vehicle: Vehicle) -> str | None:
    return _kind_among(tuple(name for name, _ in vehicle.columns))


@lru_cache(16)
def _kind_among(columns: tuple[str, ...]) -> str | None:
    return best_match(list(columns), KIND)


def kind_of(vehicle: Vehicle) -> str:
    """A vehicle's kind as its fleet spells it, or an empty text."""
    cell = dict(vehicle.columns).get(kind_column(vehicle) or "")
    return "" if cell is None else str(cell).strip()


def kinds_among(vehicles: Iterable[Vehicle]) -> dict[str, list[str]]:
    """By the `key` of each kind that the vehicles state, the kind as each of them spells it."""
    kinds: dict[str, list[str]] = {}
    for kind in filter(None, map(kind_of, vehicles)):
        kinds.setdefault(key(kind), []).append(kind)
    return kinds


def kinds_on(board: Board, scenario: Scenario) -> list[str]:
    """The kinds of the scenario, the commonest first, and then any that it had at first."""
    counts = Counter(map(kind_of, scenario.vehicles))
    kinds: dict[str, str] = {}
    for kind in [*(kind for kind, _ in counts.most_common()), *map(kind_of, board.start.vehicles)]:
        kinds.setdefault(key(kind), kind)
    return [kind for kind in kinds.values() if kind]
