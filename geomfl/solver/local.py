"""The paper's algorithm: make the best move of up to P swaps, as long as it gains enough."""

from geomfl.errors import GeomflError
from geomfl.solver.clock import StopSearch
from geomfl.solver.instance import Placement
from geomfl.solver.multiswap import best_multi_swap, effort
from geomfl.solver.nearest import place
from geomfl.solver.search import Search

_MOST_EFFORT = 1e12
"""Some minutes of work."""


def require_feasible_neighbourhood(search: Search, swaps: int, steps: float) -> None:
    """Refuse a search that has no time limit and would not end in reasonable time."""
    vehicles, swaps = search.instance.vehicles, min(swaps, search.instance.vehicles)
    if swaps > 1 and search.clock.limit is None and steps * effort(search, swaps) > _MOST_EFFORT:
        raise GeomflError(
            f"Trying every way to swap {swaps} of {vehicles:,} vehicles among "
            f"{len(search.instance.open_sites):,} sites would take too long. Use fewer --swaps, "
            "name a few hundred sites with --candidates, or set a --time-limit."
        )


def local(search: Search, swaps: int, epsilon: float) -> None:
    """Descend from the best plan until no move gains `epsilon` times its cost."""
    while search.gap > 0:
        moved = _best_move(search, min(swaps, search.instance.vehicles), epsilon * search.best.cost)
        if moved is None or not search.offer(moved):
            return


def _best_move(search: Search, swaps: int, gain: float) -> Placement | None:
    plan, best = search.best, None
    below = plan.cost - max(gain * (1 - 1e-9), 1e-11 * plan.cost)
    sites, _ = search.improving_swaps(plan, gain)
    if len(sites):
        best = search.swap_in(plan, sites[0])
        below = min(below, best.cost * (1 - 1e-11))
    if swaps > 1:
        try:
            several = best_multi_swap(search, swaps, below)
        except StopSearch:
            if best is not None:
                search.offer(best)
            raise
        if several is not None:
            best = place(search.instance, several)
    return best
