"""What the library hands back."""

from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from geomfl._core import progress
from geomfl._core.wording import counted
from geomfl.planning.outcome import Outcome
from geomfl.planning.tradeoff import knee_weight

if TYPE_CHECKING:
    import folium
    import geopandas as gpd


class Plan:
    """Who drives where, and what that gains. It is made by `plan` and `evaluate`.

    The four tables are GeoDataFrames in WGS 84, with the fields of the GeoJSON files.
    """

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return self._outcome.summary

    @cached_property
    def vehicles(self) -> "gpd.GeoDataFrame":
        """A point for each vehicle, at its destination."""
        from geomfl.output.gis.layers import vehicles_layer

        return vehicles_layer(self._outcome)

    @cached_property
    def moves(self) -> "gpd.GeoDataFrame":
        """A line along the roads for each vehicle that moves."""
        from geomfl.output.gis.layers import moves_layer

        return moves_layer(self._outcome)

    @cached_property
    def demand(self) -> "gpd.GeoDataFrame":
        """A point for each row of the demand, with its response before and after."""
        from geomfl.output.gis.layers import demand_layer

        return demand_layer(self._outcome)

    @cached_property
    def areas(self) -> "gpd.GeoDataFrame":
        """The area that each vehicle serves."""
        from geomfl.output.gis.areas import areas_layer

        return areas_layer(self._outcome)

    def map(self, *, tiles: str | None = None) -> "folium.Map":
        """The page of map.html. `tiles` names an online background, or gives its address."""
        from geomfl.output.map.page import build_map

        return build_map(self._outcome, tiles or self.summary["settings"]["tiles"])

    def save(self, folder: str | PathLike[str], *, tiles: str | None = None) -> Path:
        """Write the output folder, whole or not at all, and return its path."""
        from geomfl.output.plan_folder import save_plan

        path, settings = Path(folder).expanduser(), self.summary["settings"]
        for note in save_plan(
            self._outcome, path, tiles or settings["tiles"], settings["threads"] or 2
        ):
            progress.note(note)
        return path

    def __repr__(self) -> str:
        summary = self.summary
        before, after = summary["before"]["mean"], summary["after"]["mean"]
        return (
            f"<Plan: {summary['moved']:,} of {counted(summary['vehicles'], 'vehicle')} moved, "
            f"mean {before:.2f} to {after:.2f} {summary['unit']}>"
        )


class Tradeoff:
    """Plans from nobody moving to free moves. It is made by `tradeoff`."""

    def __init__(self, table: pd.DataFrame, about: "About") -> None:
        self.table = table
        """One row per plan, with the columns of tradeoff.csv."""
        self._about = about

    @property
    def knee(self) -> float:
        """The move weight past which more driving buys little; infinite if no move helps."""
        return knee_weight(self.table)

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write tradeoff.csv and tradeoff.html, and return the folder's path."""
        from geomfl.output.reports.tradeoff_report import save_tradeoff

        path = Path(folder).expanduser()
        save_tradeoff(self.table, path, **self._about._asdict())
        return path

    def __repr__(self) -> str:
        return f"<Tradeoff: {counted(len(self.table), 'plan')}, knee at move_weight={self.knee:g}>"


class About(NamedTuple):
    """What the page of a trade-off says beside the table, and what saving must not destroy."""

    unit: str
    place: str
    command: str
    inputs: tuple[Path, ...]
