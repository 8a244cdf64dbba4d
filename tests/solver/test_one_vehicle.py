"""With one vehicle every plan is tried, and the plan is called optimal. That claim must be true."""

import numpy as np
import pytest

import geomfl


# With a wide gap, the bound is left before it has found the best site by itself.
@pytest.mark.parametrize("gap", [0.001, 0.05])
@pytest.mark.parametrize("method", ["auto", "local"])
@pytest.mark.parametrize("dear", [np.inf, 1e15], ids=["forbidden", "huge"])
def test_the_proof_holds_when_the_cheapest_site_fails_a_point(dear, method, gap):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        service, move = rng.random((40, 300)), rng.random((1, 300))
        service[0, move.argmin()] = dear
        optimum = (service.sum(axis=0) + move[0]).min()
        solution = geomfl.solve(service, move, method=method, gap=gap)
        assert solution.lower_bound <= optimum * (1 + 1e-9), seed
        assert solution.cost == pytest.approx(optimum), seed
