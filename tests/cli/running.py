"""Running the program, and checking a plan folder from the outside."""

import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from importlib.resources import files
from io import StringIO
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyogrio
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from geomfl_cli.commands import run

PROGRAM = [sys.executable, "-m", "geomfl_cli"]
DATA = files("geomfl_data")
TOWN = [
    "--network",
    DATA / "town.osm.gz",
    "--fleet",
    DATA / "fleet.csv",
    "--demand",
    DATA / "demand.csv",
]


class Ran(NamedTuple):
    status: int
    out: str
    err: str


def geomfl(*arguments, status=0):
    """Run a command in this process, and check its exit status."""
    with redirect_stdout(StringIO()) as out, redirect_stderr(StringIO()) as err:
        try:
            run([str(argument) for argument in arguments])
        except SystemExit as ending:
            ran = Ran(ending.code, out.getvalue(), err.getvalue())
    assert ran.status == status, ran.err
    return ran


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def layer(folder, name):
    features = json.loads((folder / f"{name}.geojson").read_text(encoding="utf-8"))["features"]
    return pd.DataFrame([feature["properties"] for feature in features])


class Export:
    """The file of `geomfl network`, as anyone would route on it."""

    def __init__(self, path):
        nodes, edges = (
            pyogrio.read_dataframe(path, layer=name, read_geometry=False)
            for name in ("nodes", "edges")
        )
        self.index, self.candidate = pd.Index(nodes.node), nodes.candidate.to_numpy(bool)
        edges = edges.sort_values("minutes").drop_duplicates(["u", "v"])
        ends = [self.index.get_indexer(edges[end]).astype(np.int32) for end in "uv"]
        self.matrix = csr_array((edges.minutes + 1e-12, ends), shape=(len(nodes),) * 2)

    def minutes_from(self, nodes):
        return dijkstra(self.matrix, indices=self.index.get_indexer(nodes))

    def totals(self, folder):
        """A plan's total before and after."""
        vehicles, demand = (
            layer(folder, "vehicles"),
            layer(folder, "demand").query("status == 'served'"),
        )
        before, after = self.minutes_from(vehicles.from_node), self.minutes_from(vehicles.node)
        moves = before[np.arange(len(vehicles)), self.index.get_indexer(vehicles.node)]
        points = self.index.get_indexer(demand.node)
        service = [demand.weight @ times[:, points].min(axis=0) for times in (before, after)]
        return service[0], service[1] + vehicles.cost_factor @ moves
