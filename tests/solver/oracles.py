"""Small random instances, and their answers by brute force and by scipy."""

from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment, milp
from scipy.sparse import eye_array, hstack, kron, vstack


@dataclass
class Case:
    service: np.ndarray
    move: np.ndarray
    demand: np.ndarray
    start: np.ndarray

    @property
    def arguments(self):
        return vars(self)

    def service_cost(self, sites):
        wanted = self.demand > 0
        return self.demand[wanted] @ self.service[wanted][:, list(sites)].min(axis=1)

    def cost(self, sites):
        """With vehicle i at `sites[i]`."""
        return self.move[np.arange(len(sites)), sites].sum() + self.service_cost(sites)

    def rematched_cost(self, sites):
        moves = self.move[:, list(sites)]
        try:
            return moves[linear_sum_assignment(moves)].sum() + self.service_cost(sites)
        except ValueError:
            return np.inf

    def optimum(self):
        vehicles, sites = self.move.shape
        return min(map(self.rematched_cost, combinations_with_replacement(range(sites), vehicles)))

    def best_neighbour(self, sites, swaps):
        """The cost and sites of the best plan that differs in up to `swaps` sites."""
        swaps = min(swaps, len(sites))
        return min(
            (self.rematched_cost(kept + opened), kept + opened)
            for kept in combinations(sites, len(sites) - swaps)
            for opened in combinations_with_replacement(range(self.move.shape[1]), swaps)
        )

    def optimum_by_highs(self, max_moves=None):
        """The textbook model: x[i, v] moves a vehicle, and z[j, v] serves a point."""
        (vehicles, sites), points = self.move.shape, len(self.service)
        cost = np.r_[
            self.move.ravel(),
            (np.where(self.demand[:, None] > 0, self.service, 0) * self.demand[:, None]).ravel(),
        ]
        one_each = kron(eye_array(vehicles + points), np.ones((1, sites)))
        from_open = hstack(
            [-kron(np.ones((points, vehicles)), eye_array(sites)), eye_array(points * sites)]
        )
        away = np.r_[(np.arange(sites) != self.start[:, None]).ravel(), np.zeros(points * sites)]
        result = milp(
            np.where(np.isfinite(cost), cost, 0),
            constraints=[
                LinearConstraint(one_each, 1, 1),
                LinearConstraint(vstack([from_open]), -np.inf, 0),
                LinearConstraint(away, 0, np.inf if max_moves is None else max_moves),
            ],
            integrality=np.arange(len(cost)) < self.move.size,
            bounds=Bounds(0, np.isfinite(cost).astype(float)),
            options={"mip_rel_gap": 0},
        )
        return result.fun if result.success else np.inf


@dataclass
class BusyCase(Case):
    busy: float

    def service_cost(self, sites):
        wanted, q, k = self.demand > 0, self.busy, len(sites)
        ranked = np.sort(self.service[wanted][:, list(sites)], axis=1)
        return self.demand[wanted] @ ranked @ [(1 - q) * q**r / (1 - q**k) for r in range(k)]


def random_case(seed, *, forbidden=0.0, vehicles=4, sites=8, points=10):
    """Asymmetric costs. The seed also picks the weights, a depot, ties, and the sizes."""
    rng = np.random.default_rng(seed)
    vehicles, sites, points = (rng.integers(1, most + 1) for most in (vehicles, sites, points))
    return sized_case(seed, vehicles, sites, points, forbidden)


def sized_case(seed, vehicles, sites, points, forbidden=0.0):
    rng = np.random.default_rng([seed, 1])
    digits = 0 if seed % 5 == 0 else 6
    service, travel = (rng.uniform(0, 9, (n, sites)).round(digits) for n in (points, sites))
    np.fill_diagonal(travel, 0)
    start = rng.integers(sites, size=1 if seed % 4 == 0 else vehicles) + np.zeros(vehicles, int)
    weight = [np.zeros(vehicles), np.ones(vehicles), rng.choice([0, 0.3, 1, 2.5], vehicles)][
        seed % 3
    ]
    move = weight[:, None] * travel[start]
    service[rng.random(service.shape) < forbidden] = np.inf
    move[(rng.random(move.shape) < forbidden) & (np.arange(sites) != start[:, None])] = np.inf
    demand = rng.choice([0, 1, 1, 2, 5], points).astype(float)
    return Case(service, move, demand, start)


def plane_case(seed, vehicles, sites, weight=1.0):
    """A symmetric metric in which every site is also a point, as in the paper."""
    rng = np.random.default_rng(seed)
    places = rng.random((sites, 2))
    distance = np.linalg.norm(places[:, None] - places, axis=2)
    start = rng.integers(sites, size=vehicles)
    move = np.broadcast_to(weight, vehicles)[:, None] * distance[start]
    return Case(distance, move, rng.uniform(0.2, 2, sites), start)
