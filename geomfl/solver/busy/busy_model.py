"""The model of busy vehicles, as solver_model.py asks for it."""

from dataclasses import dataclass

import numpy as np

from geomfl._core.arrays import Ints
from geomfl.errors import GeomflError
from geomfl.options import SearchOptions
from geomfl.solver.busy.backup_swaps import BackupSet
from geomfl.solver.busy.busy_instance import BusyInstance
from geomfl.solver.instance import Instance
from geomfl.solver.matrix_model import Matrices, MatrixModel
from geomfl.solver.ranks.ranked_search import RankedSearch
from geomfl.solver.solver_model import SEARCH_OF


def with_busy_vehicles(plain: Instance, busy: float, in_reach: Ints) -> Instance:
    """The problem with busy vehicles, or `plain` itself if no point has a backup to call on."""
    if in_reach.max(initial=0) <= 1:
        return plain
    return BusyInstance.from_plain(plain, busy=busy, in_reach=in_reach)


@dataclass(frozen=True)
class BusyOnMatrices(MatrixModel):
    """Any vehicle may be called, so each stands only where it serves all that it ever can."""

    busy: float
    flag = "--busy"

    def pose(self, given: Matrices, options: SearchOptions) -> tuple[Instance, Ints]:
        serves, allowed = np.isfinite(given.service).astype(np.float32), np.isfinite(given.move)
        reaches = allowed.astype(np.float32) @ serves.T > 0
        fit = allowed & (serves.sum(axis=0) == reaches.sum(axis=1)[:, None])
        if (torn := allowed.any(axis=1) & ~fit.any(axis=1)).any():
            raise GeomflError(
                "There is no feasible plan: with busy vehicles any one may be called, but vehicle "
                f"{torn.argmax()} has no site from which it serves all the points in its reach. "
                "Give the forbidden pairs in service a high cost instead of inf."
            )
        plain, start = super().pose(given._replace(move=np.where(fit, given.move, np.inf)), options)
        return with_busy_vehicles(plain, self.busy, reaches.sum(axis=0)), start


class BusySearch(RankedSearch):
    """The search with busy vehicles."""

    flag, set_type = BusyOnMatrices.flag, BackupSet


SEARCH_OF[BusyInstance] = BusySearch
