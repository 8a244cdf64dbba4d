"""What the library hands back."""

from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from geomfl._core.records import as_json
from geomfl._core.wording import amount, counted, percent_cut_off
from geomfl.output.plan_words import reached_in
from geomfl.output.size_words import aim_of, premise_of, replay_clause

if TYPE_CHECKING:
    import folium
    import geopandas as gpd

    from geomfl.calibration.fit_summary import TripFit
    from geomfl.planning.outcome import Outcome, PlanSummary
    from geomfl.planning.postings_summary import PostingTable
    from geomfl.recorded.account import Account
    from geomfl.simulation.summary import Simulated


class Plan:
    """Who drives where, and what that gains. It is made by `plan` and `evaluate`.

    The tables are GeoDataFrames in WGS 84, with the fields of the GeoJSON files.

    Examples
    --------
    >>> network = geomfl.Network.from_file("data/town.osm.gz")
    >>> plan = geomfl.plan(network, "data/fleet.csv", "data/demand.csv", max_moves=2)
    >>> len(plan.vehicles), len(plan.moves), len(plan.demand)
    (8, 2, 600)
    """

    def __init__(self, outcome: "Outcome") -> None:
        self._outcome = outcome

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return as_json(self._outcome.summary)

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

    @cached_property
    def zones(self) -> "gpd.GeoDataFrame | None":
        """The outline of each of the `zones`, with the columns of zones.csv; None without zones."""
        from geomfl.output.gis.layers import zones_layer

        return None if self._outcome.zones is None else zones_layer(self._outcome)

    def map(self, *, tiles: str | None = None) -> "folium.Map":
        """The page of map.html, to show in a notebook or to add layers to.

        Parameters
        ----------
        tiles : str, optional
            An online background: a provider's name, or an address. By default the plan's own.

        Returns
        -------
        folium.Map

        Raises
        ------
        GeomflError
            If the tiles are not known.

        Examples
        --------
        >>> network = geomfl.Network.from_file("data/town.osm.gz")
        >>> plan = geomfl.evaluate(network, "data/fleet.csv", "data/demand.csv")
        >>> plan.map().save("now.html")
        """
        from geomfl.output.map.as_folium import PlanMap

        return PlanMap(self._outcome, tiles)

    def save(self, folder: str | PathLike[str], *, tiles: str | None = None) -> Path:
        """Write the map, the GIS files and summary.json: all of them, or none.

        Parameters
        ----------
        folder : str | PathLike
            It is made if need be. An earlier plan in it is replaced, and other files are kept.
        tiles : str, optional
            An online background: a provider's name, or an address. By default the plan's own.

        Returns
        -------
        Path
            The folder.

        Raises
        ------
        GeomflError
            If the folder cannot be written, or an input or a file of your own would be replaced.

        Examples
        --------
        >>> network = geomfl.Network.from_file("data/town.osm.gz")
        >>> plan = geomfl.evaluate(network, "data/fleet.csv", "data/demand.csv")
        >>> (plan.save("now") / "map.html").is_file()
        True
        """
        from geomfl.output.plan_folder import save_plan

        return save_plan(self._outcome, Path(folder).expanduser(), tiles)

    def __repr__(self) -> str:
        summary = self._outcome.summary
        means = f"mean {summary.before.mean:.2f} to {summary.after.mean:.2f} {summary.unit}"
        return (
            f"<Plan: {summary.moved:,} of {counted(summary.vehicles, 'vehicle')} moved, "
            f"{'overloaded' if summary.is_overloaded else means}"
            f"{replay_clause(summary)}{_cut_off(summary.reached)}>"
        )


class Tradeoff:
    """Plans from nobody moving to free moves. It is made by `tradeoff`."""

    def __init__(
        self,
        table: pd.DataFrame,
        unit: str,
        place: str,
        inputs: tuple[Path, ...],
        note: str = "",
        credit: str = "",
    ) -> None:
        self.table = table
        """One row per plan, with the columns of tradeoff.csv."""
        self.note = note
        """What the figures rest on, in one line; empty for plain distances."""
        self._about: dict[str, Any] = {
            "unit": unit,
            "place": place,
            "inputs": inputs,
            "credit": credit,
        }
        self._today: PlanSummary | None = None

    @property
    def knee(self) -> float:
        """The move weight past which more driving buys little; infinite if no move helps."""
        return float(self.table["move_weight"][self.table["knee"]].iloc[0])

    def save(self, folder: str | PathLike[str], *, command: str | None = None) -> Path:
        """Write tradeoff.csv and tradeoff.html: both, or neither.

        Parameters
        ----------
        folder : str | PathLike
            It is made if need be. An earlier trade-off in it is replaced.
        command : str, optional
            What the page tells its reader to run for the plan at the knee. By default a call of
            `plan`.

        Returns
        -------
        Path
            The folder.

        Raises
        ------
        GeomflError
            If the folder cannot be written, or an input or a file of your own would be replaced.

        Examples
        --------
        >>> network = geomfl.Network.from_file("data/town.osm.gz")
        >>> curve = geomfl.tradeoff(network, "data/fleet.csv", "data/demand.csv", steps=3)
        >>> (curve.save("curve") / "tradeoff.html").is_file()
        True
        """
        from geomfl.output.reports.curve_reports import save_tradeoff

        at_knee = f"move_weight={self.knee:g}" if len(self.table) > 1 else "max_moves=0"
        path, command = Path(folder).expanduser(), command or f"geomfl.plan(..., {at_knee})"
        about = {"note": self.note, "today": self._today, **self._about}
        save_tradeoff(self.table, path, command=command, **about)
        return path

    def __repr__(self) -> str:
        plans, reached = counted(len(self.table), "plan"), reached_in(self.table)
        return f"<Tradeoff: {plans}, knee at move_weight={self.knee:g}{_cut_off(reached)}>"


class Sizing:
    """How many vehicles reach a share of the demand in time. It is made by `size`."""

    def __init__(self, outcome: "Outcome", table: pd.DataFrame) -> None:
        assert outcome.summary.size is not None
        self._outcome, self._size = outcome, outcome.summary.size
        self._table, self._plan = table, Plan(outcome)

    @property
    def needed(self) -> int:
        """How many vehicles reach the share."""
        return self._size.needed

    @property
    def needed_at_least(self) -> int:
        """Fewer are proven not to. With simulated calls: fewer break a rule, or are overloaded."""
        return self._size.needed_at_least

    @property
    def table(self) -> pd.DataFrame:
        """A row for each size that was tried, with the columns of size.csv."""
        return self._table

    @property
    def plan(self) -> Plan:
        """The plan for the vehicles that are needed."""
        return self._plan

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json: the plan's, with the answer."""
        return self._plan.summary

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write size.csv, size.html and the files of the plan: all of them, or none.

        Parameters
        ----------
        folder : str | PathLike
            It is made if need be. An earlier sizing in it is replaced.

        Returns
        -------
        Path
            The folder.

        Raises
        ------
        GeomflError
            If the folder cannot be written, or an input or a file of your own would be replaced.

        Examples
        --------
        >>> network = geomfl.Network.from_file("data/town.osm.gz")
        >>> sizing = geomfl.size(network, demand="data/demand.csv", target=5, share=0.9)
        >>> (sizing.save("size") / "size.html").is_file()
        True
        """
        from geomfl.output.plan_folder import save_plan

        return save_plan(self._outcome, Path(folder).expanduser(), curve=self._table)

    def __repr__(self) -> str:
        summary, vehicles = self._outcome.summary, counted(self.needed, "vehicle")
        return (
            f"<Sizing: {vehicles} for {aim_of(summary, self._size)}, "
            f"and no fewer than {self.needed_at_least:,}"
            f"{replay_clause(summary) or premise_of(summary)}{_cut_off(summary.reached)}>"
        )


class Simulation:
    """What became of each call and each vehicle. It is made by `simulate`."""

    def __init__(self, simulated: "Simulated") -> None:
        self._simulated = simulated

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return as_json(self._simulated.summary)

    @property
    def calls(self) -> pd.DataFrame:
        """A row for each call in the order of its time, with the columns of calls.csv."""
        return self._simulated.calls

    @property
    def responses(self) -> pd.DataFrame:
        """A row for each vehicle sent, with the columns of responses.csv."""
        return self._simulated.responses

    @property
    def vehicles(self) -> pd.DataFrame:
        """A row for each vehicle, with its calls, load, driving and moves."""
        return self._simulated.vehicles

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write calls.csv, responses.csv, simulation.html and summary.json: all, or none.

        Parameters
        ----------
        folder : str | PathLike
            It is made if need be. An earlier simulation in it is replaced.

        Returns
        -------
        Path
            The folder.

        Raises
        ------
        GeomflError
            If the folder cannot be written, or an input or a file of your own would be replaced.

        Examples
        --------
        >>> network = geomfl.Network.from_file("data/town.osm.gz")
        >>> week = geomfl.simulate(network, "data/fleet.csv", "data/demand.csv", rate=4, days=7)
        >>> (week.save("week") / "simulation.html").is_file()
        True
        """
        from geomfl.output.simulation_folder import save_simulation

        return save_simulation(self._simulated, Path(folder).expanduser())

    def __repr__(self) -> str:
        fleet = self._simulated.summary.fleet
        result = "overloaded" if fleet.overloaded else f"mean {fleet.response.mean:.2f} min"
        calls, vehicles = counted(fleet.calls, "call"), counted(fleet.vehicles, "vehicle")
        return f"<Simulation: {calls}, {vehicles}, {result}{_cut_off(fleet.reached)}>"


class Postings:
    """Which posts to fill when so many vehicles are free. It is made by `postings`."""

    def __init__(self, made: "PostingTable") -> None:
        self._made = made

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return as_json(self._made.summary)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each rank, with the columns of postings.csv. `simulate` can follow it."""
        return self._made.table

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write postings.csv, postings.html and summary.json: all of them, or none.

        Parameters
        ----------
        folder : str | PathLike
            It is made if need be. An earlier posting table in it is replaced.

        Returns
        -------
        Path
            The folder.

        Raises
        ------
        GeomflError
            If the folder cannot be written, or an input or a file of your own would be replaced.

        Examples
        --------
        >>> network = geomfl.Network.from_file("data/town.osm.gz")
        >>> posts = geomfl.postings(network, "data/fleet.csv", "data/demand.csv", busy=0.4)
        >>> (posts.save("postings") / "postings.html").is_file()
        True
        """
        from geomfl.output.postings_folder import save_postings

        return save_postings(self._made, Path(folder).expanduser())

    def __repr__(self) -> str:
        summary = self._made.summary
        own, other = summary.simulated.table, summary.simulated.present_posts
        means = f"simulated mean {other.response.mean:.2f} to {own.response.mean:.2f} min"
        result, ranks = "overloaded" if own.overloaded else means, counted(len(self.table), "rank")
        return f"<Postings: {ranks}, {result}{_cut_off(summary.reached)}>"


class Calibration:
    """The minutes, fitted to a dispatch export or to recorded trips. It is made by `calibrate`."""

    def __init__(self, fit: "TripFit") -> None:
        # network/ may not import this class, and knows a calibration by its `_factors`.
        self._fit, self._factors = fit, fit.factors

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The file's ``report``: what was fitted and set aside, and a log's ``backtest``."""
        return as_json(self._fit.summary)

    def save(self, path: str | PathLike[str]) -> Path:
        """Write the calibration, and beside it a page of the same name that shows the fit.

        Parameters
        ----------
        path : str | PathLike
            A .json file. An earlier calibration is replaced.

        Returns
        -------
        Path
            The calibration's file.

        Raises
        ------
        GeomflError
            If a file cannot be written, or an input or a file of your own would be replaced.

        Examples
        --------
        >>> network = geomfl.Network.from_file("data/town.osm.gz")
        >>> path = geomfl.calibrate(network, "data/trips.csv").save("calibration.json")
        >>> path.with_suffix(".html").is_file()
        True
        """
        from geomfl.output.reports.calibration_report import save_calibration

        return save_calibration(self._fit, Path(path).expanduser())

    def __repr__(self) -> str:
        trips, held_out = counted(self._fit.summary.trips, "trip"), self._fit.summary.held_out
        if backtest := self._fit.summary.backtest:
            return f"<Calibration: {trips}, {backtest.trust}>"
        before, after = held_out.before.median_error, held_out.after.median_error
        return f"<Calibration: {trips}, median error {before:.0%} to {after:.0%}>"


class Baseline:
    """What a dispatch export shows. It is made by `baseline`.

    Each table has the columns of the CSV file of its name.
    """

    def __init__(self, account: "Account") -> None:
        self._account = account

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return as_json(self._account.summary)

    @cached_property
    def incidents(self) -> pd.DataFrame:
        """A row for each incident in the order of its time, with its first unit and its minutes."""
        from geomfl.output.baseline_tables import incident_table

        return incident_table(self._account)

    @cached_property
    def by_kind(self) -> pd.DataFrame:
        """A row for each kind: the figures of its first unit at each incident."""
        return self._table("by_kind")

    @cached_property
    def by_priority(self) -> pd.DataFrame:
        """A row for each priority."""
        return self._table("by_priority")

    @cached_property
    def by_hour(self) -> pd.DataFrame:
        """A row for each hour of the day."""
        return self._table("by_hour")

    @cached_property
    def by_unit(self) -> pd.DataFrame:
        """A row for each unit: its busy share, and the figures of its own runs."""
        return self._table("by_unit")

    @cached_property
    def at_work(self) -> pd.DataFrame:
        """A row for each kind and hour: how many units were busy, and how many on duty at least."""
        return self._table("at_work")

    @cached_property
    def roster(self) -> pd.DataFrame:
        """Shifts for the units that were evidently on duty, in a fleet's columns. It is a floor."""
        return self._table("roster")

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write the tables, baseline.html and summary.json: all of them, or none.

        Parameters
        ----------
        folder : str | PathLike
            It is made if need be. An earlier baseline in it is replaced.

        Returns
        -------
        Path
            The folder.

        Raises
        ------
        GeomflError
            If the folder cannot be written, or an input or a file of your own would be replaced.

        Examples
        --------
        >>> (geomfl.baseline("data/dispatch.csv").save("baseline") / "baseline.html").is_file()
        True
        """
        from geomfl.output.baseline_folder import save_baseline

        return save_baseline(self._account, Path(folder).expanduser())

    def _table(self, name: str) -> pd.DataFrame:
        from geomfl.output.baseline_tables import table_of

        return table_of(self._account.summary, name)

    def __repr__(self) -> str:
        steps, name = self._account.summary.steps, self._account.summary.judged_by
        result = f", 90th percentile of {name} {amount(steps.of(name).p90)} min" if name else ""
        return f"<Baseline: {counted(steps.incidents, 'incident')}{result}>"


def account_in(baseline: Baseline) -> "Account":
    """A baseline's log and typed summary, for the command that prints it."""
    return baseline._account


def outcome_in(plan: Plan) -> "Outcome":
    """A plan's own tables and typed summary, for the commands that print it."""
    return plan._outcome


def tradeoff_of(
    table: pd.DataFrame, note: str, today: "PlanSummary", inputs: tuple[Path, ...]
) -> Tradeoff:
    """A trade-off whose page rests on the evaluation of `today`'s fleet."""
    curve = Tradeoff(table, today.unit, today.place, inputs, note, today.credit)
    curve._today = today
    return curve


def today_in(curve: Tradeoff) -> "PlanSummary":
    """The evaluation that a trade-off starts from, for the command that prints it."""
    assert curve._today is not None
    return curve._today


def fit_in(calibration: Calibration) -> "TripFit":
    """A calibration's fit and typed summary, for the command that prints it."""
    return calibration._fit


def simulated_in(simulation: Simulation) -> "Simulated":
    """A simulation's own tables and typed summary, for the command that prints it."""
    return simulation._simulated


def table_in(postings: Postings) -> "PostingTable":
    """A posting table's typed summary, for the command that prints it."""
    return postings._made


def _cut_off(reached: float) -> str:
    return f", {percent_cut_off(reached)} out of reach" if reached < 1 else ""
