"""The lower bound: Lagrangian relaxation of "every point is served".

For any prices p_j >= 0 and vehicle duals u_i <= idle_i, a plan costs at least

    sum p_j + sum u_i + sum over its distinct sites v of (rho_v + min_i (move_vi - u_i))

where rho_v = sum_j min(0, c_vj - p_j). The last term is the site's reduced cost, and counting all
the negative ones gives the bound. A limit on moves is relaxed too, by a fee on each move.
Nothing here depends on how the prices were found.
"""

from dataclasses import dataclass

import numpy as np

from geomfl.arrays import Floats, Ints
from geomfl.solver.assignment import assign
from geomfl.solver.instance import Instance

_ASSIGNMENTS = 4


@dataclass(frozen=True, eq=False)
class Certificate:
    """Prices and what they prove."""

    value: float
    price: Floats
    fee: float
    dual: Floats
    rho: Floats
    length: Ints
    """For each site, the number of points that it serves below their price."""
    reduced: Floats
    """A plan that uses site v costs at least `value + reduced[v]`."""
    sites: Ints
    """Where the vehicles go in the relaxation."""


def reduced_costs(instance: Instance, rho: Floats, dual: Floats, fee: float) -> Floats:
    opening = instance.opening.costs(dual) + fee
    if fee > 0:
        np.minimum.at(opening, instance.cheapest, -dual)
    return rho + opening


def leaders(reduced: Floats, count: int) -> Ints:
    """About `count` sites of low reduced cost, the best first.

    The best overall crowd into a few spots, so the best of each run of neighbours join them.
    """
    best = np.arange(len(reduced))
    if count >= len(reduced):
        return np.argsort(reduced, kind="stable")
    chosen, share = [], max(1, count // 4)
    while True:
        chosen.append(best[np.argpartition(reduced[best], min(share, len(best) - 1))[:share]])
        if len(best) <= share:
            break
        fours = np.r_[best, np.repeat(best[-1], -len(best) % 4)].reshape(-1, 4)
        best = fours[np.arange(len(fours)), reduced[fours].argmin(axis=1)]
    sites = np.unique(np.concatenate(chosen))
    return sites[np.argsort(reduced[sites], kind="stable")]


def certify(
    instance: Instance, price: Floats, fee: float, dual: Floats
) -> tuple[Certificate, Floats]:
    """Evaluate prices on all sites. `dual` is a guess; its reduced costs are returned as well."""
    rho, length = instance.service.price(price, instance.all_sites)
    guessed = reduced = reduced_costs(instance, rho, dual, fee)
    rows = leaders(guessed, max(64, 6 * instance.vehicles))
    for _ in range(_ASSIGNMENTS):
        move = instance.move[rows]
        if fee > 0:
            move[rows[:, None] == instance.cheapest] = -fee
        taken, dual, _ = assign(move, rho[rows] + fee, instance.idle, instance.workers)
        sites = np.where(taken >= 0, rows[taken], instance.cheapest)
        reduced = reduced_costs(instance, rho, dual, fee)
        overlooked = np.setdiff1d(np.flatnonzero(reduced < -1e-13 * price.sum()), rows)
        if not len(overlooked):
            break
        rows = np.r_[rows, overlooked[leaders(reduced[overlooked], max(64, 4 * len(dual)))]]
        rows = rows[np.argsort(guessed[rows], kind="stable")]
    terms = np.array(
        [price.sum(), dual.sum(), np.minimum(reduced, 0).sum(), -fee * (instance.max_moves or 0)]
    )
    value = float(terms.sum() - 1e-14 * np.abs(terms).sum())
    return Certificate(value, price, fee, dual, rho, length, np.maximum(reduced, 0), sites), guessed
