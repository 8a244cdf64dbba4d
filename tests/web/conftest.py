from contextlib import ExitStack

import pytest

import geomfl
from tests.cli.running import DATA
from tests.web.desks import Client
from tests.web.saving import roads_in
from tests.web.users import User

PATIENCE_MS = 120_000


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


@pytest.fixture
def serving(start):
    """Start a desk from files alone, as `geomfl serve` does."""

    def serving(network=None, fleet=None, demand=None, **options):
        return start(network and roads_in(network), fleet, demand, **options)

    return serving


@pytest.fixture
def visit(browser):
    """A console message, an error, a dialog or a request to another host fails the test."""
    faults, pages = [], []

    def visit(desk, width=1280, height=800, **device):
        page = browser.new_page(viewport={"width": width, "height": height}, **device)
        page.set_default_timeout(PATIENCE_MS)
        own = f"http://127.0.0.1:{desk.port}/"
        page.route(
            lambda url: not url.startswith(own),
            lambda route: (faults.append(route.request.url), route.abort()),
        )
        for event in ("console", "pageerror", "dialog"):
            page.on(event, faults.append)
        page.goto(desk.url)
        pages.append(page)
        return User(page)

    yield visit
    for page in pages:
        page.close()
    assert faults == []
