"""A project of every format still opens, and no stored field changes unnoticed."""

import json
import shutil

import pytest

from geomfl.web.projects.project_file import FORMAT
from tests.released.record_project import FIELDS, HERE, outline, stored_fields
from tests.web.saving import desk_on, view


def test_the_stored_fields_are_those_that_were_recorded():
    """If this fails, see "Changing the format" in docs/reference/projects.md."""
    now, then = stored_fields(), json.loads(FIELDS.read_text())
    assert set(then.pop("options")) <= set(now.pop("options"))
    assert now == then


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_project_of_each_format_opens_as_it_was_left(version, tmp_path):
    with desk_on(project=shutil.copy(HERE / f"project-{version}.geomfl", tmp_path)) as desk:
        shown = view(desk)
        assert outline(shown) == json.loads((HERE / f"project-{version}.json").read_text())
        assert shown["project"]["name"] == "Alderwick"
        assert all(shown["names"][role] for role in ("log", "zones", "calibration"))
        assert "view" in desk.act("accept")
