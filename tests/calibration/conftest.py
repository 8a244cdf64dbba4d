import warnings

import pytest

import geomfl
from tests.calibration.made_up import made_up_trips
from tests.cli.running import DATA


@pytest.fixture(autouse=True)
def _warnings_are_read_from_the_summary():
    warnings.simplefilter("ignore", geomfl.GeomflWarning)


@pytest.fixture(scope="session")
def town():
    return geomfl.Network.from_file(DATA / "town.osm.gz")


@pytest.fixture(scope="session")
def trips(town):
    return made_up_trips(town.graph, 4000, seed=0)


@pytest.fixture(scope="session")
def fitted(town, trips):
    return geomfl.calibrate(town, trips)
