from contextlib import ExitStack

import pytest

import geomfl
from tests.cli.running import DATA
from tests.web.desks import Client


@pytest.fixture(scope="session")
def town():
    return geomfl.Network.from_file(DATA / "town.osm.gz")


@pytest.fixture
def start():
    """Start a desk in this process, with the arguments of `serve`."""
    with ExitStack() as desks:
        yield lambda *given, **options: Client(
            desks.enter_context(geomfl.serve(*given, port=0, **options)).url
        )
