"""The figures of any positions by brute force, for the tests of a study."""

import numpy as np
import pytest

from geomfl.output.notation import Notation
from geomfl.results import outcome_in
from tests.cli.running import DATA

TOWN = DATA / "fleet.csv", DATA / "demand.csv"


def words(section, plan):
    return section(outcome_in(plan).summary, Notation())


def waits_at(asked, at):
    """An array (vehicles that are there, points), each column in rising order."""
    there = np.flatnonzero(np.asarray(at) < len(asked.nodes))
    return np.sort(asked.wait[there, np.asarray(at)[there]], axis=0)


def service_of(asked, at, objective="mean", busy=0.0):
    waits, target = waits_at(asked, at), asked.options["target"]
    costs = {"squared": waits**2 / target, "coverage": target * (waits > target)}
    chance = busy ** np.arange(len(waits))
    return chance / chance.sum() @ costs.get(objective, waits) @ asked.weight


def total_of(asked, at, **model):
    return service_of(asked, at, **model) + asked.move[np.arange(len(at)), at].sum()


def figures_at(asked, at):
    wait, share = waits_at(asked, at)[0], asked.weight / asked.weight.sum()
    return share @ wait, share @ (wait <= asked.options["target"])


def figures_in(row):
    return pytest.approx((row["mean"], *row["within"].values()), abs=1e-6)
