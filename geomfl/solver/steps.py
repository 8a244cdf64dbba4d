"""The kernels of one primal-dual iteration."""

import numpy as np

from geomfl.arrays import Floats, Ints
from geomfl.compiled import kernel, summing_kernel
from geomfl.sparse import Columns

_MOST_GROWTH = 5.0


@summing_kernel
def rewards(columns: Columns, price: Floats, which: Ints, rho: Floats) -> None:
    """rho[v] = sum over points of min(0, c_vj - price_j), for each column v in `which`."""
    start, points, costs = columns
    for at in range(len(which)):
        total = 0.0
        for entry in range(np.uint64(start[which[at]]), np.uint64(start[which[at] + 1])):
            excess = costs[entry] - price[points[entry]]
            total += excess if excess < 0 else 0.0
        rho[at] = total


@summing_kernel
def column_sums(columns: Columns, value: Floats, which: Ints, sums: Floats) -> None:
    """For each column in `which`, the sum of `value` over its points."""
    for at in range(len(which)):
        total = 0.0
        for entry in range(
            np.uint64(columns.start[which[at]]), np.uint64(columns.start[which[at] + 1])
        ):
            total += value[columns.point[entry]]
        sums[at] = total


@summing_kernel
def reweigh(
    share: Floats,
    move: Floats,
    size: Floats,
    rho: Floats,
    rate: Floats,
    floor: float,
    dual: Floats,
    usage: Floats,
) -> None:
    """Multiply each share by about exp(-rate * (move + rho - dual)), and rescale rows to `size`.

    A row is a kind of vehicle, and its `dual` the mean that it pays. `usage` sums the rows.
    """
    one, half, most = np.float32(1), np.float32(0.5), np.float32(_MOST_GROWTH)
    for column in range(len(usage)):
        usage[column] = 0
    for kind in range(len(size)):
        row, cost = share[kind], move[kind]
        paid = weight = total = np.float32(0)
        for column in range(len(row)):
            paid += rate[column] * row[column] * (cost[column] + rho[column])
            weight += rate[column] * row[column]
        mean, least = paid / weight, np.float32(floor * size[kind])
        for column in range(len(row)):
            excess = rate[column] * (cost[column] + rho[column] - mean)
            growth = one + abs(excess) + half * excess * excess
            factor = one / growth if excess > 0 else (growth if growth < most else most)
            row[column] = (row[column] if row[column] > least else least) * factor
            total += row[column]
        scale, dual[kind] = np.float32(size[kind]) / total, mean
        for column in range(len(row)):
            row[column] *= scale
            usage[column] += row[column]


@kernel
def cover(columns: Columns, price: Floats, which: Ints, usage: Floats, covered: Floats) -> None:
    """For each point, the usage of those columns in `which` that serve it below its price."""
    start, points, costs = columns
    for point in range(len(covered)):
        covered[point] = 0
    for column in which:
        used = usage[column]
        for entry in range(np.uint64(start[column]), np.uint64(start[column + 1])):
            point = points[entry]
            covered[point] += used * np.float32(costs[entry] < price[point])


@kernel
def reprice(
    price: Floats, covered: Floats, step: Floats, limit: Floats, weight: float, mean: Floats
) -> None:
    """Raise the price of points that are covered less than once, and update its running mean."""
    for point in range(len(price)):
        value = price[point] + step[point] * (1 - covered[0, point] - covered[1, point])
        value = value if value < limit[point] else limit[point]
        price[point] = value if value > 0 else 0.0
        mean[point] += weight * (price[point] - mean[point])
