"""A finished posting table: its summary as typed records, and what its page is drawn from."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from geomfl._core import __version__
from geomfl._core.records import HIDDEN, INLINE
from geomfl.network.graph import Graph
from geomfl.simulation.figures import Difference
from geomfl.simulation.summary import FleetFigures
from geomfl.snapping.demand_points import Demand
from geomfl.snapping.provenance import Provenance


@dataclass(frozen=True)
class Rank:
    """One row of the table."""

    rank: int
    post: str
    lat: float
    lon: float
    street: str
    part: int
    """The road system, from 1. Each counts its own free vehicles."""
    free: int
    """The post is filled when so many are free in its part, or more."""
    share: float
    """In the model, the share of that part's calls that find just so many free."""
    formula_mean: float
    """In the model, their mean response."""


@dataclass(frozen=True)
class TableTrial:
    """The same simulated calls, answered by the table and from the fleet's present posts."""

    days: float
    table: FleetFigures
    present_posts: FleetFigures
    difference: Difference | None
    """The table less the present posts."""
    moves_per_call: float
    moves_per_vehicle_day: float
    move_min: float
    """The mean length of a move."""


@dataclass(frozen=True, kw_only=True)
class PostingsSummary:
    """The content of summary.json. The manual says what each key means."""

    format: int = 1
    provenance: Provenance = field(metadata=INLINE)
    vehicles: int
    kind: str | None
    staying: tuple[str, ...]
    """The vehicles that keep their own posts, and are not counted among the free ones."""
    posts: int
    posts_from: Literal["candidates", "fleet"]
    busy: float
    rate: float
    busy_min: float
    reached: float
    table: tuple[Rank, ...]
    formula_mean: float
    lower_bound: float
    """No order of these posts has a lower `formula_mean`."""
    gap: float
    stopped: str
    simulated: TableTrial
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    caveats: tuple[str, ...] = field(default=(), metadata=HIDDEN)
    """The warnings that flatter the figures, in plain words."""
    settings: dict[str, Any]
    version: str = __version__
    seconds: dict[str, float]


@dataclass(frozen=True, eq=False)
class PostingTable:
    """All that a posting table's files are made from."""

    summary: PostingsSummary
    table: pd.DataFrame
    """The content of postings.csv."""
    graph: Graph
    demand: Demand
    inputs: tuple[Path, ...]
