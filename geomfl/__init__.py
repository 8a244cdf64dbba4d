"""Fleet relocation plans on OpenStreetMap roads, with a proof of quality.

`baseline` says what a dispatch export shows. Make a `Network`, then call `plan`, `evaluate`,
`tradeoff` or `size`, or ask a `Planner` many times. `calibrate` fits the minutes to records,
`simulate` answers calls one by one, and `postings` makes the dispatchers' table of posts. `serve`
opens a desk in the browser. The names in `__all__` are the whole public interface. The modules
behind them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from geomfl._core import __version__
from geomfl.errors import DownloadError, GeomflError, GeomflWarning

__all__ = [
    "Baseline",
    "Calibration",
    "Desk",
    "DownloadError",
    "GeomflError",
    "GeomflWarning",
    "Network",
    "Plan",
    "Planner",
    "Postings",
    "Simulation",
    "Sizing",
    "Solution",
    "Tradeoff",
    "__version__",
    "baseline",
    "calibrate",
    "evaluate",
    "plan",
    "postings",
    "read_points",
    "serve",
    "simulate",
    "size",
    "solve",
    "starter_fleet",
    "tradeoff",
    "travel_times",
]

if TYPE_CHECKING:
    from geomfl.api.baseline import baseline
    from geomfl.api.planner import Planner, evaluate, plan, postings, simulate, size, tradeoff
    from geomfl.api.starter_fleet import starter_fleet
    from geomfl.api.trips import calibrate, travel_times
    from geomfl.inputs.points import read_points
    from geomfl.network.network import Network
    from geomfl.results import Baseline, Calibration, Plan, Postings, Simulation, Sizing, Tradeoff
    from geomfl.solver.matrices import Solution, solve
    from geomfl.web.desk import Desk, serve
else:
    # Imported on first use, so that `geomfl --help` loads no scientific library.
    _HOMES = {
        "api.baseline": ("baseline",),
        "api.planner": ("Planner", "evaluate", "plan", "postings", "simulate", "size", "tradeoff"),
        "inputs.points": ("read_points",),
        "network.network": ("Network",),
        "api.starter_fleet": ("starter_fleet",),
        "results": (
            "Baseline",
            "Calibration",
            "Plan",
            "Postings",
            "Simulation",
            "Sizing",
            "Tradeoff",
        ),
        "solver.matrices": ("Solution", "solve"),
        "api.trips": ("calibrate", "travel_times"),
        "web.desk": ("Desk", "serve"),
    }

    def __getattr__(name: str) -> object:
        for home in (home for home in _HOMES if name in _HOMES[home]):
            return getattr(import_module(f"geomfl.{home}"), name)
        raise AttributeError(f"module 'geomfl' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
