"""Fleet relocation plans on OpenStreetMap roads, with a proof of quality.

The names in `__all__` are the whole public interface. The modules behind them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from geomfl.errors import DownloadError, GeomflError, GeomflWarning

if TYPE_CHECKING:
    from geomfl.api import evaluate, plan, tradeoff
    from geomfl.inputs.points import read_points
    from geomfl.network.network import Network
    from geomfl.results import Plan, Tradeoff
    from geomfl.solver.matrices import Solution, solve

__version__ = "0.1.0"
__all__ = [
    "DownloadError",
    "GeomflError",
    "GeomflWarning",
    "Network",
    "Plan",
    "Solution",
    "Tradeoff",
    "__version__",
    "evaluate",
    "plan",
    "read_points",
    "solve",
    "tradeoff",
]

# Imported on first use, so that `geomfl --help` loads no scientific library.
_HOMES = {
    "Network": "network.network",
    "Plan": "results",
    "Solution": "solver.matrices",
    "Tradeoff": "results",
    "evaluate": "api",
    "plan": "api",
    "read_points": "inputs.points",
    "solve": "solver.matrices",
    "tradeoff": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'geomfl' has no attribute {name!r}")
    return getattr(import_module(f"geomfl.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
