import time
from contextlib import ExitStack

import pytest


@pytest.fixture(autouse=True)
def cache_dir(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("cache")
    monkeypatch.setenv("GEOMFL_CACHE_DIR", str(folder))
    return folder


@pytest.fixture
def waits(monkeypatch):
    """The seconds of each sleep, none of which is slept."""
    asked = []
    monkeypatch.setattr(time, "sleep", asked.append)
    return asked


@pytest.fixture
def use(monkeypatch, waits):
    """Start a server of tests.network.servers for this test, and point geomfl at it."""
    with ExitStack() as running:

        def start(context):
            server = running.enter_context(context)
            for name, value in server.env.items():
                monkeypatch.setenv(name, value)
            return server

        yield start
