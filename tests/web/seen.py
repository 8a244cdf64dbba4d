"""What a tab shows, and the checks that its figures, its download and its project are of that."""

import io
import os
import shlex
import zipfile
from contextlib import chdir
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest

import geomfl
from tests.cli.running import geomfl as command
from tests.cli.running import layer, summary_of

OPTIONS = ("target", "turnout", "scatter", "rate", "busy_min")


class Seen(NamedTuple):
    places: dict
    """Each vehicle's latitude and longitude, to six decimals."""
    busy: set
    closures: set
    options: dict
    changed: set
    """The vehicles whose changes are ticked, or have just been accepted."""
    is_whole: bool
    orders: list


def rounded(place):
    return tuple(round(float(one), 6) for one in place)


def seen_in(scenario):
    """What one scenario of the server's view has."""
    moves = (scenario["proposal"] or {}).get("moves", [])
    options = scenario["options"] | {"target": scenario["options"]["target"][0]}
    return Seen(
        {one["id"]: rounded(one["end"]["at"]) for one in scenario["vehicles"]},
        {one["id"] for one in scenario["vehicles"] if one["busy"]},
        {one["wkt"] for one in scenario["closures"]},
        {name: options[name] for name in (*OPTIONS, "needs") if options[name] is not None},
        {one["id"] for one in moves if one["ticked"]},
        bool(scenario["proposal"]) and all(one["ticked"] for one in moves),
        [one["id"] for one in scenario["orders"]],
    )


def unpacked(content, folder):
    zipfile.ZipFile(io.BytesIO(content)).extractall(folder)
    return folder


def result_in(download):
    (folder,) = (one for one in download.iterdir() if one.name in ("plan", "evaluation"))
    return folder


def table_in(path):
    return pd.read_csv(path, dtype={"id": str}, encoding="utf-8-sig")


def repeated(download, name="command.txt"):
    """Run a download's command in its folder, and return the folder that it writes."""
    words = shlex.split((download / name).read_text("utf-8"), posix=os.name != "nt")[1:]
    with chdir(download):
        command(*words, "--out", "again")
    return Path(download, "again")


def evaluated(network, demand, seen, columns):
    """The library's summary of what is seen. `columns` has each vehicle's other values."""
    free = {name: place for name, place in seen.places.items() if name not in seen.busy}
    fleet = pd.DataFrame([(name, *at) for name, at in free.items()], columns=["id", "lat", "lon"])
    closures = pd.DataFrame({"wkt": sorted(seen.closures)}) if seen.closures else None
    fleet = fleet.merge(columns, on="id")
    return geomfl.evaluate(network, fleet, demand, closures=closures, **seen.options).summary


def figures_in(summary):
    after = summary["after"]
    return after["mean"], after["p90"], next(iter(after["within"].values())), summary["reached"]


def assert_same_figures(summary, expected):
    own, wanted = figures_in(summary), figures_in(expected)
    assert own == pytest.approx(wanted, rel=1e-6), (own, wanted)


def assert_download_holds(seen, download, expected):
    """The download has the fleet, the changes and the orders that are seen, and these figures."""
    fleet, result = table_in(download / "fleet.csv"), result_in(download)
    assert {one.id: rounded((one.lat, one.lon)) for one in fleet.itertuples()} == seen.places
    assert (set(fleet.id[fleet.busy]) if "busy" in fleet else set()) == seen.busy
    summary, vehicles = summary_of(result), layer(result, "vehicles")
    assert_same_figures(summary, expected)
    changed = {*vehicles.id[vehicles.moved], *summary["added"], *summary["removed"]}
    assert changed == seen.changed, (changed, seen)
    assert seen.is_whole or summary["gap"] is None
    orders = download / "orders.csv"
    assert (table_in(orders).id.tolist() if orders.exists() else []) == seen.orders
    is_search = (download / "command_for_the_figures.txt").exists()
    again = repeated(download, "command_for_the_figures.txt" if is_search else "command.txt")
    assert_same_figures(summary_of(again), expected)
