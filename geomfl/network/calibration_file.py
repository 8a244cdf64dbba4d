"""calibration.json: time factors as a small, versioned file.

docs/reference/calibration.md describes it.
"""

import json
import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geomfl._core import __version__
from geomfl.errors import GeomflError
from geomfl.inputs.cells.dates import HOUR_S
from geomfl.inputs.cells.week_hours import DAYS
from geomfl.inputs.records.times import UTC, zone_named
from geomfl.network.paces import Pace, Paces, scatter_as_stored, scatter_from
from geomfl.network.scatter import LEVELS
from geomfl.network.time_factors import HEADINGS, Grid, TimeFactors
from geomfl.network.week import HoursClock

FORMAT, FORMAT_WITH_PACES = 1, 2
"""A release that would overlook the turn-out and the scatter must refuse the file."""
FORMAT_KEY = "geomfl_calibration"
_MOST_BYTES, _LONGEST_VERDICT = 50_000_000, 500
_REMEDY = "Write it again with `geomfl calibrate`."


def calibration_text(factors: TimeFactors, report: dict[str, Any]) -> str:
    """The content of the file. Its `report` is there for people to read."""

    def by_day(values: tuple[float, ...]) -> dict[str, Any]:
        return {day: values[24 * at : 24 * at + 24] for at, day in enumerate(DAYS) if values}

    keys = np.array(sorted(factors.places), np.int64)
    columns, rows = Grid.column_and_row(keys).T.tolist()
    content = {
        FORMAT_KEY: FORMAT_WITH_PACES if factors.paces else FORMAT,
        "version": __version__,
        "place": factors.place,
        "profile": factors.profile,
        "trips": factors.trips,
        "median_error": factors.median_error,
        "report": report,
        "startup_min": factors.startup_min,
        "classes": dict(factors.classes),
        "other_classes": factors.other_classes,
        "delay": factors.delay,
        "headings": dict(zip(HEADINGS, factors.headings, strict=False)),
        "timezone": factors.clock.zone,
        "utc_offsets": {
            str(np.datetime64(int(moment) // 60, "m")): ahead / HOUR_S
            for moment, ahead in factors.clock.offsets
        },
        "hours": by_day(factors.hours),
        "hour_weights": by_day(factors.hour_weights),
        "outline": shapely.get_coordinates(factors.outline).ravel().tolist(),
        "places": {
            "lat": factors.grid.lat,
            "cell_m": factors.grid.side_m,
            "column": columns,
            "row": rows,
            "factor": [factors.places[key] for key in keys.tolist()],
        },
    }
    if factors.paces:
        paces = (
            vars(one) | {"scatter": scatter_as_stored(one.scatter)} for one in factors.paces.each
        )
        content |= {"verdict": factors.verdict, "levels": LEVELS.tolist(), "paces": list(paces)}
        content |= {"fitted_with": factors.paces.fitted_with, "transport": factors.paces.transport}
    text = json.dumps(content, indent=2, allow_nan=False)
    return re.sub(r"\[\n[-+\d\s.,e]*\]", lambda found: "".join(found[0].split()), text) + "\n"


@dataclass(frozen=True, eq=False)
class CalibrationFile:
    """A file as it was read. It serves as the option in place of its path, with no more reading."""

    name: str
    factors: TimeFactors
    report: Any
    """Unlike the factors, it has not been checked."""


def factors_of(calibration: Any) -> tuple[TimeFactors, str]:
    """The factors of a `Calibration` or of a file, and what to call them."""
    if isinstance(factors := getattr(calibration, "_factors", None), TimeFactors):
        return factors, "the calibration"
    if isinstance(calibration, str | PathLike):
        calibration = read_calibration(Path(calibration).expanduser())
    if not isinstance(calibration, CalibrationFile):
        raise GeomflError(
            "--calibration is a path or the result of `geomfl.calibrate`, not "
            f"{type(calibration).__name__}."
        )
    return calibration.factors, calibration.name


def read_calibration(path: Path) -> CalibrationFile:
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise ValueError
        content = json.loads(path.read_bytes())
        version = content[FORMAT_KEY]
    except OSError as error:
        raise GeomflError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    except (ValueError, LookupError, TypeError, RecursionError):
        raise GeomflError(f"{path} is not a calibration, or is cut short. {_REMEDY}") from None
    if version not in (FORMAT, FORMAT_WITH_PACES):
        raise GeomflError(f"{path} has calibration format {version!r:.20}. Upgrade geomfl.")
    try:
        return CalibrationFile(path.name, _factors_from(content), content.get("report"))
    except KeyError as error:
        raise GeomflError(f"{path} lacks the field {error}. {_REMEDY}") from None
    except (ValueError, TypeError, AttributeError, OverflowError) as error:
        raise GeomflError(f"{path} is damaged: {error!s:.150}. {_REMEDY}") from None


def _factors_from(content: dict[str, Any]) -> TimeFactors:
    """The factors in a file's JSON. Every value is checked, since the file may be edited."""

    def by_hour(name: str) -> tuple[float, ...]:
        days = [content[name][day] for day in DAYS if content["hours"]]
        if any(len(day) != 24 for day in days):
            raise ValueError(f"a day in {name} does not have 24 values")
        return tuple(_number(value, name, 1e-9, 1e9) for day in days for value in day)

    places, headings = content["places"], content["headings"]
    column, row = (
        np.array([_number(value, name, -1e7, 1e7) for value in places[name]], np.int64)
        for name in ("column", "row")
    )
    by_place = [_number(value, "factor") for value in places["factor"]]
    if not len(column) == len(row) == len(by_place):
        raise ValueError("the lists in places differ in length")
    corners = [_number(value, "outline", -200, 200) for value in content["outline"]]
    outline = shapely.multipoints(np.reshape(corners, (-1, 2))).convex_hull
    if not isinstance(outline, shapely.Polygon):
        raise ValueError("outline is not an area")
    return TimeFactors(
        profile=str(content["profile"]),
        place=str(content["place"]),
        outline=outline,
        startup_min=_number(content["startup_min"], "startup_min", 0),
        classes={name: _number(value, name) for name, value in content["classes"].items()},
        other_classes=_number(content["other_classes"], "other_classes"),
        delay=_number(content["delay"], "delay", 0),
        grid=Grid(
            _number(places["lat"], "lat", -90, 90), _number(places["cell_m"], "cell_m", 10, 1e6)
        ),
        places=dict(zip(Grid.key(column, row).tolist(), by_place, strict=True)),
        headings=tuple(_number(headings[name], name) for name in HEADINGS if headings),
        hours=by_hour("hours"),
        hour_weights=by_hour("hour_weights"),
        trips=int(_number(content["trips"], "trips", 0, 1e12)),
        median_error=_number(content["median_error"], "median_error", 0),
        clock=_clock_from(content),
        paces=_paces_from(content) if content[FORMAT_KEY] == FORMAT_WITH_PACES else Paces(),
        verdict=str(content["verdict"])[:_LONGEST_VERDICT] if content.get("verdict") else None,
    )


def _paces_from(content: dict[str, Any]) -> Paces:
    if not np.array_equal(content["levels"], LEVELS):
        raise ValueError("its levels were changed")
    if not content["paces"] or any(
        len(one["turnout_min"]) not in (0, 24) for one in content["paces"]
    ):
        raise ValueError("it has no paces, or a turnout_min does not have 24 values")
    paces = (
        Pace(
            kind=str(one["kind"]),
            priority=str(one["priority"]),
            calls=_number(one["calls"], "calls", 1e-9, 1e12),
            drive=_number(one["drive"], "drive"),
            turnout_min=tuple(_number(value, "turnout_min", 0) for value in one["turnout_min"]),
            scatter=scatter_from(one["scatter"]),
            stand_in=None if one.get("stand_in") is None else _number(one["stand_in"], "stand_in"),
            extra_min=_number(one.get("extra_min", 0), "extra_min", 0),
        )
        for one in content["paces"]
    )
    transport = content.get("transport")
    return Paces(
        tuple(paces),
        tuple(map(str, content.get("fitted_with", ()))),
        None if transport is None else _number(transport, "transport"),
    )


def _clock_from(content: dict[str, Any]) -> HoursClock:
    if "timezone" not in content:
        # The first files state no zone, but their report warns of trips in UTC.
        in_utc = "is in UTC, so the calibration's hours" in str(content.get("report"))
        return HoursClock(UTC if in_utc else None, is_recorded=False)
    try:
        zone = zone_named(content["timezone"])
    except (GeomflError, TypeError):
        raise ValueError(f"timezone holds {content['timezone']!r:.40}, not a known zone") from None
    offsets = (
        (
            _number(int(np.datetime64(moment, "s").astype(int)), "utc_offsets", -3e9, 5e9),
            HOUR_S * _number(ahead, "utc_offsets", -100, 100),
        )
        for moment, ahead in content.get("utc_offsets", {}).items()
    )
    return HoursClock(zone, tuple(offsets))


def _number(value: Any, name: str, least: float = 0.001, most: float = 1000) -> float:
    if type(value) not in (int, float) or not least <= value <= most:
        raise ValueError(f"{name} holds {value!r:.30}, not a number from {least:g} to {most:g}")
    return float(value)
