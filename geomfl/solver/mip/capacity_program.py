"""The exact method with capacities.

w_kv counts the vehicles of kind k at site v, and x_jv is the share of point j that v serves:

    sum_v x_jv = 1,    sum_j weight_j * x_jv <= sum_k capacity_k * w_kv,    x_jv <= y_v = sum_k w_kv
"""

import numpy as np
from scipy.sparse import block_array, coo_array, eye_array

from geomfl._core.arrays import Floats, Ints
from geomfl.solver.capacity.capacity_search import CapacitySearch
from geomfl.solver.mip.exact import COST_OF_BEST, NO_ANSWER, ones, optimise, too_large
from geomfl.solver.mip.highs import Program


def exact_with_capacities(search: CapacitySearch) -> str | None:
    """Prove the best plan optimal, or find one that is. Failing that, return the reason."""
    if search.gap == 0 or search.reduced is None:
        return None
    (bound, reduced), best = search.reduced, search.best
    slack = best.cost * (1 + max(search.instance.service.precision, 1e-9)) - bound
    sites = np.union1d(np.flatnonzero(reduced <= slack), best.sites)
    if reason := too_large(search, sites, np.full(len(best.nearest), np.inf), ranks=2):
        return reason
    if optimise(search, _SharingModel(search, sites)):
        search.bound = search.best.cost
    return NO_ANSWER if search.gap else None


class _SharingModel:
    def __init__(self, search: CapacitySearch, sites: Ints) -> None:
        instance, self._sites, self.scale = search.instance, sites, COST_OF_BEST / search.best.cost
        marks = np.c_[instance.kinds.of_vehicle, instance.capacity]
        _, example, kind, size = np.unique(
            marks, axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        self._order = np.argsort(kind.ravel(), kind="stable")
        kind, self._column = np.nonzero(np.isfinite(instance.move[sites].T[example]))
        at, vehicle, weight = sites[self._column], example[kind], instance.service.weight
        table = instance.table(sites)
        column, point = np.nonzero(np.isfinite(table))
        w, x, y = np.arange(len(kind)), np.arange(len(point)), len(sites)
        unit = weight.mean()
        room = coo_array((instance.capacity[vehicle] / unit, (self._column, w)), (y, len(w)))
        load = coo_array((weight[point] / unit, (column, x)), (y, len(x)))
        matrix = block_array(
            [
                [ones(kind, w, (len(size), len(w))), None, None],
                [None, None, ones(point, x, (len(weight), len(x)))],
                [ones(self._column, w, (y, len(w))), -eye_array(y), None],
                [-room, None, load],
                [None, -ones(x, column, (len(x), y)), eye_array(len(x))],
                [coo_array(instance.rule.use(at, vehicle)[None]), None, None],
            ],
            format="csc",
        )
        equal, service = np.r_[size, np.ones(len(weight)), np.zeros(y)], table[column, point]
        self.program = Program(
            cost=self.scale
            * np.r_[instance.move[at, vehicle], np.zeros(y), service * weight[point]],
            offset=0.0,
            most=np.r_[size[kind], np.full(y, instance.vehicles), np.ones(len(x))],
            integer=np.repeat([True, True, False], [len(w), y, len(x)]),
            low=np.r_[equal, np.full(y + len(x) + 1, -np.inf)],
            high=np.r_[equal, np.zeros(y + len(x)), instance.rule.budget],
            matrix=(matrix.indptr, matrix.indices, matrix.data),
            guess=None,
        )

    def sites_of(self, x: Floats) -> Ints:
        columns = np.repeat(self._column, np.rint(x[: len(self._column)]).astype(int))
        sites = np.empty(len(self._order), np.int64)
        sites[self._order] = self._sites[columns]
        return sites
