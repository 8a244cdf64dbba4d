import os
import shutil
import socket
import uuid
from pathlib import Path

import pytest

# As the command does. Otherwise the test processes' threads fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"


def missing(reason):
    """Skip for want of something outside the project, except in CI, where it must be there."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        missing("the reference data in ../shared/data is not here")
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def _isolated(tmp_path_factory):
    """Keep every test away from the user's cache and saved work, and from the public servers."""
    with pytest.MonkeyPatch.context() as patch, socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))  # held but not listening, so every request is refused
        nowhere = f"http://127.0.0.1:{deaf.getsockname()[1]}/"
        patch.setenv("GEOMFL_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("GEOMFL_DATA_DIR", str(tmp_path_factory.mktemp("saved")))
        patch.setenv("GEOMFL_NOMINATIM_URL", nowhere)
        patch.setenv("GEOMFL_OVERPASS_URL", nowhere)
        yield


@pytest.fixture(autouse=True)
def saved_work(_isolated):
    """The folder in which a desk saves work: one for each test, and not made until it is used."""
    folder = Path(os.environ["GEOMFL_DATA_DIR"], uuid.uuid4().hex)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GEOMFL_DATA_DIR", str(folder))
        yield folder / "projects"


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A folder like the project's own, in which the examples may write."""
    shutil.copytree(Path(__file__).parents[1] / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    return tmp_path


# Playwright runs an event loop in the main thread, which must not outlive these tests.
@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or missing("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])
