"""The vehicles, their moves and the demand as GIS layers, with the user's own columns."""

import json
from collections.abc import Collection
from dataclasses import replace
from itertools import chain, count

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geomfl._core.arrays import Floats, Objects
from geomfl.inputs.table.names import DEMAND_RESULTS, VEHICLE_RESULTS, is_result
from geomfl.network.graph import shapes_of
from geomfl.output.loss_words import zone_note
from geomfl.output.plan_words import cut_off_in, measure_all_free
from geomfl.planning.outcome import Outcome, PlanSummary

WGS84 = "EPSG:4326"
Shapes = Objects | Floats
"""Points may be rows of longitude and latitude, which saves making a shape of each. Those that are
not finite have no geometry."""

_TABLE_FIELDS = [
    *("id", "lat", "lon", "moved", "from_lat", "from_lon", "from_street", "street", "site"),
    *("move_min", "move_km", "demand_served", "gain", "added"),
]
_VEHICLE_FIELDS = [
    *_TABLE_FIELDS,
    *("from_node", "node", "snap_m", "cost_factor", "move_cost", "turnout_used_min"),
]
_MOVE_FIELDS = ["id", "from_street", "street", "site", "move_min", "move_km", "move_cost", "gain"]
_REMOVED_FIELDS = ["id", "lat", "lon", "street", "site", "node"]
_DEMAND_FIELDS = ["id", "weight", "node", "snap_m", "status", "vehicle", "before", "after"]
# GIS formats claim the first three. The rest would change how the file reads as the next input.
_RESERVED = ("fid", "geom", "geometry", "lat", "lon")
_LARGEST_INTEGER = np.iinfo(np.int64).max


def vehicles_layer(outcome: Outcome) -> gpd.GeoDataFrame:
    """A point for each vehicle, at its destination."""
    return as_layer(table := vehicles_table(outcome), _points(table))


def vehicles_table(outcome: Outcome) -> pd.DataFrame:
    return _vehicle_table(_with_whole_fleet(outcome), _VEHICLE_FIELDS)


def moves_layer(outcome: Outcome) -> gpd.GeoDataFrame:
    """A line along the roads for each vehicle that moves."""
    moved = outcome.vehicles["moved"].to_numpy(dtype=bool)
    table = _vehicle_table(outcome, _MOVE_FIELDS)[moved].reset_index(drop=True)
    return as_layer(table, route_lines(outcome)[moved])


def demand_layer(outcome: Outcome) -> gpd.GeoDataFrame:
    """A point for each row of the demand, where it was given; no geometry if it had no place."""
    return as_layer(demand_table(outcome), _points(outcome.demand))


def demand_table(outcome: Outcome) -> pd.DataFrame:
    fields = [*_DEMAND_FIELDS, *outcome.demand.columns.intersection(["split", "last_kind"])]
    results = [*fields, "last_kind"] if is_result(outcome.demand_extras.columns) else fields
    return _with_extras(outcome.demand[fields], outcome.demand_extras, results, DEMAND_RESULTS)


def removed_table(outcome: Outcome) -> pd.DataFrame:
    """A row for each vehicle that the plan removes, where it stands today."""
    removed = outcome.removed if len(outcome.removed) else outcome.vehicles[:0]
    extras = outcome.removed_extras.reindex(range(len(removed)))
    results = [*_VEHICLE_FIELDS, "count", "set_aside"]
    return _with_extras(removed[_REMOVED_FIELDS], extras, results, VEHICLE_RESULTS)


def zones_layer(outcome: Outcome) -> gpd.GeoDataFrame:
    """The outline and the figures of each zone. The row for demand in none has no outline."""
    assert outcome.zones is not None
    return as_layer(zones_table(outcome.summary), outcome.zones["shape"].to_numpy(object))


def zones_table(summary: PlanSummary) -> pd.DataFrame:
    """The rows of zones.csv."""
    rows = []
    for zone in summary.zones or ():
        cells: dict[str, object] = {"zone": zone.zone, "demand": zone.demand}
        states = {"before": zone.before, "after": zone.after}
        cells |= {f"mean_{state}": one and one.mean for state, one in states.items()}
        for target in summary.after.within:
            cells |= {
                f"within_{target}_{s}": one and one.within[target] for s, one in states.items()
            }
        cells |= {f"p90_{state}": one and one.p90 for state, one in states.items()}
        cells |= {"slower": zone.slower, "reached": zone.reached, "off_roads": zone.off_roads}
        rows.append(cells | {"note": zone_note(zone, summary)})
    table = pd.DataFrame(rows)
    return table.astype(dict.fromkeys(table.columns[1:-1], float))


def table_and_shapes(layer: gpd.GeoDataFrame) -> tuple[pd.DataFrame, Objects]:
    """A layer's table and its shapes."""
    return pd.DataFrame(layer).drop(columns=layer.geometry.name), np.asarray(layer.geometry.array)


def moves_table(outcome: Outcome) -> pd.DataFrame:
    """A row for each vehicle, which is also a fleet that stands at the destinations."""
    table = _vehicle_table(_with_whole_fleet(outcome), _TABLE_FIELDS)
    return table.round({"move_min": 4, "move_km": 4, "demand_served": 6, "gain": 6})


def description_of(name: str, summary: PlanSummary) -> str:
    """What a layer's figures are, for GIS programs to show beside it."""
    figures = {
        "demand": f"before and after are {measure_all_free(summary)}, in {summary.unit}.",
        "areas": "Each vehicle's area, in which it is the last of a full alarm to arrive."
        if summary.alarm
        else f"Each vehicle's area by {summary.measure}.",
        "removed": "The vehicles that the plan removes, where they stand today.",
        "zones": f"Each zone's {summary.measure} with all vehicles free, in {summary.unit}.",
        **{
            f"bands_{state}": f"Bands of {measure_all_free(summary)} {state} the plan, in "
            f"{summary.unit}."
            for state in ("before", "after")
        },
    }
    about = figures.get(name, "move_min is driving time.")
    return f"{about} {summary.minutes.note} {cut_off_in(summary)}".strip()


def route_lines(outcome: Outcome) -> Objects:
    """Each vehicle's route; None if it stays."""
    lines = np.full(len(outcome.routes), None, dtype=object)
    for row, route in enumerate(outcome.routes):
        if len(route):
            points, counts = shapes_of(outcome.graph.edges, route)
            joints = np.cumsum(counts)[:-1]
            lines[row] = shapely.linestrings(np.delete(points, joints, axis=0))
    return lines


def as_layer(table: pd.DataFrame, geometry: Objects) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(table, geometry=gpd.array.GeometryArray(geometry, crs=WGS84))


def _with_whole_fleet(outcome: Outcome) -> Outcome:
    """The outcome whose tables of vehicles also list those that were set aside."""
    if (aside := outcome.set_aside) is None:
        return outcome
    counted = outcome.vehicles.astype({"node": "Int64", "from_node": "Int64"}).assign(set_aside="")
    vehicles, extras = (
        pd.concat(parts, ignore_index=True).iloc[aside.order]
        for parts in ((counted, aside.vehicles), (outcome.vehicle_extras, aside.extras))
    )
    return replace(outcome, vehicles=vehicles, vehicle_extras=extras)


def _vehicle_table(outcome: Outcome, fields: list[str]) -> pd.DataFrame:
    # A depot's `count` beside each of its vehicles would multiply the fleet in the next run.
    more = list(outcome.vehicles.columns.intersection(["capacity_limit", "set_aside"]))
    results, fields = (
        [*_VEHICLE_FIELDS, "count", "set_aside", *more],
        fields + more if "moved" in fields else fields,
    )
    return _with_extras(outcome.vehicles[fields], outcome.vehicle_extras, results, VEHICLE_RESULTS)


def places_of(table: pd.DataFrame) -> Floats:
    return table[["lon", "lat"]].to_numpy(dtype=np.float64)


def _points(table: pd.DataFrame) -> Objects:
    places = places_of(table)
    points = shapely.points(places)
    points[~np.isfinite(places).all(axis=1)] = None
    return points


def _with_extras(
    ours: pd.DataFrame, extras: pd.DataFrame, results: Collection[str], telltales: set[str]
) -> pd.DataFrame:
    """Append `extras` to `ours`. A column whose name is taken gets the ending `_input`.

    `results` are all the names that geomfl gives to columns of this kind of table. An input that
    has all the `telltales` is an earlier output, and its copies of the results are out of date.
    """
    stale = results if telltales <= set(extras.columns) else ()
    taken = {name.casefold() for name in (*ours.columns, *results, *_RESERVED)}
    given = {str(name).casefold() for name in extras.columns}
    columns = dict(ours.reset_index(drop=True).items())
    for position, (label, column) in enumerate(extras.reset_index(drop=True).items(), start=1):
        if label in stale:
            continue
        name = str(label).strip() or f"column_{position}"
        if name.casefold() in taken:
            name = _free_name(f"{name}_input", taken | given)
        taken.add(name.casefold())
        columns[name] = _plain(column)
    return pd.DataFrame(columns, copy=False)


def _free_name(stem: str, taken: set[str]) -> str:
    names = chain([stem], (f"{stem}_{number}" for number in count(2)))
    return next(name for name in names if name.casefold() not in taken)


def _plain(column: pd.Series) -> pd.Series:
    """The column as numbers, truth values or text: what every output format can hold."""
    if column.dtype == object and pd.api.types.infer_dtype(column) != "string":
        column = column.convert_dtypes()
    kind = column.dtype.kind
    if kind == "f":
        return pd.Series(column.to_numpy(np.float64, na_value=np.nan))
    if kind in "bi" or isinstance(column.dtype, pd.StringDtype):
        return column
    if kind == "u" and not (column > _LARGEST_INTEGER).any():
        return column.astype("Int64")
    cells = zip(column.to_numpy(dtype=object), column.isna().to_numpy(), strict=True)
    return pd.Series([None if gone else _text(cell) for cell, gone in cells], dtype=object)


def _text(cell: object) -> str:
    if isinstance(cell, np.ndarray):
        cell = cell.tolist()
    if isinstance(cell, list | dict):
        return json.dumps(cell, ensure_ascii=False, default=str)
    return cell.hex() if isinstance(cell, bytes) else str(cell)
