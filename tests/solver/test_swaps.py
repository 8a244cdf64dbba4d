import numpy as np
import pytest

from geomfl._core.compiled import Workers
from geomfl.solver.instance import Instance
from geomfl.solver.matching import match
from geomfl.solver.matrix_service import MatrixService
from geomfl.solver.rules.rule import Rule
from geomfl.solver.search.swaps import WorkingSet
from tests.solver.oracles import random_case


def swaps_of(case):
    workers, wanted = Workers(), case.demand > 0
    service = MatrixService(case.service[wanted], case.demand[wanted], workers)
    instance = Instance(service, case.move.T.copy(), workers, Rule())
    working = WorkingSet(instance, instance.all_sites, service.ceiling)
    return working.swaps(match(instance.move, case.start))


@pytest.mark.parametrize("seed", range(120))
def test_each_predicted_change_equals_the_recomputed_one(seed):
    case = random_case(seed, vehicles=6, sites=9, points=12)
    swaps, rng = swaps_of(case), np.random.default_rng(seed)
    for _ in range(6):
        held = swaps.matching.site.tolist()
        cost = case.rematched_cost(held)
        assert swaps.cost == pytest.approx(cost, abs=1e-9)
        for site, predicted in enumerate(swaps.screen(np.inf)):
            plans = [
                [*held[:at], site, *held[at + 1 :]] for at, old in enumerate(held) if old != site
            ]
            expected = min(map(case.rematched_cost, plans), default=np.inf) - cost
            assert predicted == pytest.approx(expected, abs=1e-9)
        # Worsening swaps are made too, so that the updates are tried on any state.
        (change,) = swaps.attempt(rng.integers(len(swaps.sites), size=1), np.inf)
        if np.isfinite(change):
            assert case.cost(swaps.matching.site) == pytest.approx(cost + change, abs=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_the_matching_is_as_cheap_as_scipys(seed):
    case = random_case(seed, forbidden=0.3, vehicles=9, sites=9)
    case.demand[:] = 0
    sites = np.random.default_rng(seed).integers(case.move.shape[1], size=len(case.move))
    matching = match(case.move.T.copy(), sites)
    found = np.inf if matching is None else case.cost(matching.site)
    assert found == pytest.approx(case.rematched_cost(sites))
