import logging

import pytest


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file and give its path."""

    def write(content, name="points.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def notes(caplog, monkeypatch):
    """A function that gives all that the readers have said so far."""
    logger = logging.getLogger("geomfl")
    monkeypatch.setattr(logger, "handlers", [caplog.handler])
    monkeypatch.setattr(logger, "propagate", False)
    caplog.set_level(logging.INFO, logger="geomfl")
    return lambda: "\n".join(caplog.messages)
