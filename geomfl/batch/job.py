"""The work of one scenario, which needs no file of the machine that asked for it."""

import pickle
import tempfile
from dataclasses import dataclass

from geomfl.errors import GeomflError
from geomfl.network.graph import Graph
from geomfl.planning.given import Given
from geomfl.planning.planner import make_plan
from geomfl.planning.stopwatch import Stopwatch
from geomfl.result import Plan
from geomfl.version import __version__

Files = dict[str, bytes]


@dataclass(frozen=True, eq=False)
class Job:
    graph: Graph
    given: Given
    fingerprint: str

    def run(self) -> Files:
        """The files of the plan, by name."""
        outcome = make_plan(self.graph, self.given, Stopwatch())
        if outcome.summary["stopped"] != "interrupted":
            outcome.summary["fingerprint"] = self.fingerprint
        with tempfile.TemporaryDirectory(prefix="geomfl-") as folder:
            saved = Plan(outcome).save(folder)
            return {path.name: path.read_bytes() for path in saved.iterdir()}


def run_packed(version: str, job: bytes) -> Files:
    """What a cluster's worker is asked to do."""
    if version != __version__:
        raise GeomflError(
            f"A worker has geomfl {__version__}, and this machine {version}. Install the same "
            "version on all."
        )
    return pickle.loads(job).run()
