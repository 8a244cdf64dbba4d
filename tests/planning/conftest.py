import warnings

import pytest

import geomfl
from tests.cli.running import DATA
from tests.network.maps import Map
from tests.planning.towns import network_of


@pytest.fixture(autouse=True)
def _warnings_are_read_from_the_summary():
    warnings.simplefilter("ignore", geomfl.GeomflWarning)


@pytest.fixture(scope="module")
def town():
    return geomfl.Network.from_file(DATA / "town.osm.gz")


@pytest.fixture
def grid(tmp_path):
    """Streets 100 m apart, from (0, 0) to (700, 700)."""
    return network_of(Map().grid(8), tmp_path)
