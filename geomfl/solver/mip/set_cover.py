"""Whether so many sites can reach every point, by a short run of HiGHS.

The program is small enough to run in this process, where it starts at once.
"""

from typing import Any

import numpy as np

from geomfl.solver.clock import Clock
from geomfl.solver.cover.cover_lists import CoverLists, lists_of
from geomfl.solver.mip.highs import Program, loaded

_MOST_ENTRIES, _MOST_NODES = 12_000, 200
_HEURISTICS = ("rins", "rens", "root_reduced_cost", "feasibility_jump")
_PROOF_ONLY = {
    **{f"mip_heuristic_run_{name}": False for name in _HEURISTICS},
    "mip_heuristic_effort": 0.0,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 1,
}
"""The search for a plan has failed already, so HiGHS is asked for nothing but the proof."""


def needs_more_than(count: int, lists: CoverLists, clock: Clock) -> bool:
    """True only if that is proven, whatever the rules."""
    if lists.by_site.nnz > _MOST_ENTRIES:
        return False
    import highspy

    sites, points = lists.by_site.shape
    program = Program(
        cost=np.ones(sites),
        offset=0.0,
        most=np.ones(sites),
        integer=np.ones(sites, bool),
        low=np.ones(points),
        high=np.full(points, np.inf),
        matrix=(*lists_of(lists.by_site), np.ones(lists.by_site.nnz)),
        guess=None,
    )
    highs = loaded(program, mip_max_nodes=_MOST_NODES, objective_bound=count + 0.5, **_PROOF_ONLY)

    def end_when_settled(event: Any) -> None:
        low, high = event.data_out.mip_dual_bound, event.data_out.mip_primal_bound
        event.interrupt(bool(clock.stopped) or low > count + 1e-3 or high <= count)

    highs.cbMipInterrupt.subscribe(end_when_settled)
    highs.run()
    clock.check()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return True
    return bool(count + 1e-3 < highs.getInfo().mip_dual_bound < np.inf)
