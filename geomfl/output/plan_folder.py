"""The output folder of a plan."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geomfl._core import memory, progress
from geomfl._core.progress import Stopwatch
from geomfl._core.publish import Bundle, publish_bundle
from geomfl.output.summary_file import summary_with, write_summary

if TYPE_CHECKING:
    import pandas as pd

    from geomfl.planning.outcome import Outcome

_GEOMETRY = {
    **dict.fromkeys(("vehicles", "demand", "removed"), "Point"),
    "moves": "LineString",
    **dict.fromkeys(("areas", "bands_before", "bands_after", "zones"), "MultiPolygon"),
}
_OF_SIZING = ("size.csv", "size.html")
_OF_ZONES = ("zones.csv", "zones.geojson")
_OF_STUDY = ("removed.geojson", "bands_before.geojson", "bands_after.geojson")
_FIRST_FILES = (
    *(f"{name}.geojson" for name in ("vehicles", "moves", "demand", "areas")),
    *("plan.gpkg", "moves.csv", "map.html", "summary.json"),
)
LATER_FILES = (*_OF_ZONES, *_OF_STUDY)
"""The files that the folders of the first releases lack."""


def plan_bundle(has_zones: bool, sizing: bool = False) -> Bundle:
    """The files of a plan; or those of a `sizing`, which adds the curve that led to its size."""
    own = _OF_SIZING if sizing else ()

    def files_with(mark: str) -> tuple[str, ...]:
        summary = json.loads(mark)
        settings = summary.get("settings")
        # The option came with the other later files, and is listed even if it was not given.
        is_later = isinstance(settings, dict) and "zones" in settings
        later = (*(_OF_ZONES if "zones" in summary else ()), *(_OF_STUDY if is_later else ()))
        return (*own, *later, *_FIRST_FILES)

    files = (*own, *(_OF_ZONES if has_zones else ()), *_OF_STUDY, *_FIRST_FILES)
    if sizing:
        return Bundle("sizing", files, summary_with("after", "needed"), files_with)
    # A plan in a sizing's folder would leave a curve behind that is not its own.
    return Bundle("plan", files, summary_with("before", "after", without="needed"), files_with)


def save_plan(
    outcome: "Outcome",
    folder: Path,
    tiles: str | None = None,
    curve: "pd.DataFrame | None" = None,
) -> Path:
    """Write all files of the plan, or none, and return the folder.

    With a `curve`, the files are those of a sizing. `tiles` take the place of the plan's own.
    """
    # The plan of a sizing, saved by itself, is a plan like any other.
    summary = replace(outcome.summary, size=None) if curve is None else outcome.summary
    watch = Stopwatch(**outcome.summary.seconds)
    progress.status("Writing the map and the GIS files")
    memory.release()  # or writing would come on top of the search's peak
    bundle = plan_bundle(outcome.zones is not None, sizing=curve is not None)
    with publish_bundle(bundle, folder, outcome.inputs + outcome.graph.sources) as stage:
        _write_files(outcome, stage, tiles)
        if curve is not None:
            from geomfl.output.reports.curve_reports import write_size

            write_size(curve, summary, stage)
        watch.lap("write")
        write_summary(replace(summary, seconds=watch.seconds()), stage)
    return folder


def _write_files(outcome: "Outcome", stage: Path, tiles: str | None) -> None:
    # Imported here so that the folder is checked, and refused, without the GIS libraries.
    from geomfl.output.gis import areas, geojson_writer, geopackage_writer, layers
    from geomfl.output.map.page import map_page
    from geomfl.output.spreadsheet import write_csv

    def write_layer(name: str, table: "pd.DataFrame", shapes: Any) -> None:
        about, geometry = layers.description_of(name, outcome.summary), _GEOMETRY[name]
        geojson_writer.write_geojson(table, shapes, stage / f"{name}.geojson", about)
        geopackage_writer.add_to_geopackage(
            table, shapes, stage / "plan.gpkg", name, geometry, about
        )

    is_alone = outcome.summary.settings["threads"] == 1
    with ThreadPoolExecutor(1 if is_alone else 2) as pool:
        # Qhull and GEOS release the GIL, so the land is drawn while the rest is written.
        tiled = pool.submit((land := areas.Land(outcome)).tiled)
        drawn = pool.submit(lambda: tiled.result().areas())
        before = after = pool.submit(lambda: tiled.result().bands("before"))
        if not land.is_unchanged:
            after = pool.submit(lambda: tiled.result().bands("after"))
        if is_alone:
            after.result()
        write_csv(layers.moves_table(outcome), stage / "moves.csv")
        write_layer("vehicles", table := layers.vehicles_table(outcome), layers.places_of(table))
        write_layer("moves", *layers.table_and_shapes(layers.moves_layer(outcome)))
        write_layer("demand", layers.demand_table(outcome), layers.places_of(outcome.demand))
        write_layer("removed", table := layers.removed_table(outcome), layers.places_of(table))
        if outcome.zones is not None:
            table, shapes = layers.table_and_shapes(layers.zones_layer(outcome))
            write_csv(table, stage / "zones.csv")
            write_layer("zones", table, shapes)
        page = map_page(outcome, drawn.result, tiles)
        write_layer("areas", *layers.table_and_shapes(drawn.result()))
        (stage / "map.html").write_bytes(page.html().encode("utf-8"))
        write_layer("bands_before", *layers.table_and_shapes(before.result()))
        write_layer("bands_after", *layers.table_and_shapes(after.result()))
    for note in page.notes:
        progress.note(note)
