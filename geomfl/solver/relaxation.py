"""Finding good prices for the bound, by a primal-dual method on the linear relaxation.

A round runs on a working set of sites and ends with a certificate over all sites, which also
chooses the next working set.
"""

import numpy as np

from geomfl.arrays import Floats, Ints
from geomfl.solver.certificate import Certificate, certify, leaders
from geomfl.solver.instance import Instance, Placement
from geomfl.solver.iteration import ITERATIONS, Iterate, Round

_FIRST_STEP, _WARM_STEP, _LAST_STEP = 0.07, 0.03, 0.0004
_SITES_PER_VEHICLE, _LEAST_SITES = 16, 300
_ENTRIES_PER_POINT, _LEAST_ENTRIES = 80, 4_000_000
_IN_USE = 1e-3


class Relaxation:
    """Prices and shares on their way to the optimum of the linear relaxation."""

    def __init__(self, instance: Instance, plan: Placement, warm: Certificate | None) -> None:
        self.instance, kinds, weight = instance, instance.kinds, instance.service.weight
        price = np.minimum(_first_prices(plan) if warm is None else warm.price, plan.cost)
        self._typical = weight * (price.sum() or plan.cost) / weight.sum()
        sites, column = np.unique(plan.sites, return_inverse=True)
        share = np.zeros((len(kinds.size), len(sites)), np.float32)
        np.add.at(share, (kinds.of_vehicle, column), 1)
        self._state = Iterate(sites, share, price, 0.0, _FIRST_STEP if warm is None else _WARM_STEP)
        self.usage: Floats = share.sum(axis=0)
        """How many vehicles each of `sites` holds in the relaxation."""
        rho = instance.service.price(price, sites).rho
        paid = instance.move[plan.sites, np.arange(instance.vehicles)] + rho[column]
        self.certificate, self._reduced = certify(instance, price.copy(), 0.0, paid)

    @property
    def sites(self) -> Ints:
        return self._state.sites

    def advance(self, plan: Placement) -> Certificate:
        """Run one round."""
        self._choose_sites(plan)
        state, before = self._state, self._state.price.copy()
        scale = 0.7 * before + 0.3 * self._typical
        price, fee, dual, self.usage = Round(self.instance, state, scale, plan.cost).run()
        self.certificate, self._reduced = certify(self.instance, price, fee, dual)
        # Prices that travelled little of the way that they could are circling: slow down.
        could = state.step * ITERATIONS * (before + self._typical).sum() / 2
        if np.abs(state.price - before).sum() < 0.2 * could:
            state.step = max(_LAST_STEP, 0.65 * state.step)
        return self.certificate

    def _choose_sites(self, plan: Placement) -> None:
        instance, state = self.instance, self._state
        new = leaders(self._reduced, max(_LEAST_SITES, _SITES_PER_VEHICLE * instance.vehicles))
        room = max(_LEAST_ENTRIES, _ENTRIES_PER_POINT * len(state.price))
        new = new[np.cumsum(self.certificate.length[new]) <= room]
        kept = np.flatnonzero((self.usage > _IN_USE) | np.isin(state.sites, new))
        home = instance.cheapest[: instance.vehicles * (instance.max_moves is not None)]
        sites = np.unique(np.r_[new, state.sites[kept], plan.sites, self.certificate.sites, home])
        share = np.zeros((len(state.share), len(sites)), np.float32)
        share[:, np.searchsorted(sites, state.sites[kept])] = state.share[:, kept]
        share[instance.kinds.of_vehicle, np.searchsorted(sites, plan.sites)] += 1e-12
        state.sites, state.share = sites, share


def _first_prices(plan: Placement) -> Floats:
    """Between each point's nearest and second-nearest site."""
    first, second = plan.nearest.T
    second = np.where(np.isfinite(second), second, 2 * first + first.mean())
    return first + 0.4 * (second - first)
