"""Record the project format: a project of the demo town, its figures, and every stored field.

    python -m tests.released.record_project

Once a release has written a format, its project must never be recorded again: raise FORMAT first.
"""

import json
import re
from dataclasses import MISSING, fields
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import get_args

import pytest

from geomfl._core.declared_options import EVERY
from geomfl.web.board_files import InputFile, RoadSource
from geomfl.web.projects.project_file import FORMAT, Project
from geomfl.web.projects.project_roads import GRAPH_MEMBERS
from geomfl.web.projects.project_values import field_types
from tests.cli.running import DATA
from tests.web.saving import agreed, copy_of, desk_on, roads_in, view

HERE = Path(__file__).parent
FIELDS = HERE / "project-fields.json"


def stored_fields():
    """The type and the default of each field that a project holds, and the names of the rest."""
    found, waiting = {}, [Project]
    for hint in waiting:
        waiting += get_args(hint)
        is_record = isinstance(hint, type) and field_types(hint)
        if is_record and hint not in (InputFile, RoadSource) and hint.__name__ not in found:
            waiting += (types := field_types(hint)).values()
            found[hint.__name__] = {
                one.name: described(one, types[one.name]) for one in fields(hint)
            }
    whole = {one.__name__: list(field_types(one)) for one in (InputFile, RoadSource)}
    return {"records": found, **whole, "roads": list(GRAPH_MEMBERS), "options": sorted(EVERY)}


def described(field, hint):
    name = hint.__name__ if type(hint) is type else str(hint)
    name = re.sub(r"(\w+\.)+(?=\w)", "", name)
    if field.default is MISSING:
        return name if field.default_factory is MISSING else f"{name} = empty"
    return f"{name} = {field.default!r}"


def outline(shown):
    """What a planner would miss of a view."""
    return [
        {
            "mean": round(one["after"]["figures"][0][2], 6),
            "profile": one["profile"],
            "target": one["options"]["target"],
            "vehicles": [[own["id"], own["busy"], own["fixed"]] for own in one["vehicles"]],
            "closures": [own["wkt"] for own in one["closures"]],
            "ticked": one["proposal"] and [own["ticked"] for own in one["proposal"]["moves"]],
        }
        for one in shown["scenarios"]
    ]


def do_a_day_s_work(desk):
    """Use each part of the format."""
    for role, name in (("log", "dispatch.csv"), ("zones", "wards.geojson")):
        agreed(desk, "open", role=role, upload=desk.upload(name, (DATA / name).read_bytes()))
    agreed(desk, "calibrate")
    first, second, third, *_ = view(desk)["scenarios"][0]["vehicles"]
    place = dict(zip(("lat", "lon"), third["start"]["at"], strict=True))
    desk.scenario("mark", id=first["id"], busy=True)
    desk.scenario("mark", id=second["id"], fixed=True)
    desk.scenario("add", **place)
    desk.scenario("close", name="A street", **place)
    desk.scenario("set", option="target", value=5)
    desk.scenario("compare")
    desk.scenario("plan", scenario=1)
    desk.scenario("accept", scenario=1)
    desk.scenario("tick", ids=[desk.scenario("plan")["proposal"]["moves"][0]["id"]])
    desk.act("save_project", name="Alderwick")


def record_project():
    with TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setenv("GEOMFL_DATA_DIR", folder)
        given = roads_in(DATA / "town.osm.gz"), DATA / "units.csv", DATA / "demand.csv"
        with desk_on(*given, max_moves=3) as desk:
            do_a_day_s_work(desk)
            (HERE / f"project-{FORMAT}.geomfl").write_bytes(copy_of(desk))
            (HERE / f"project-{FORMAT}.json").write_text(json.dumps(outline(view(desk))) + "\n")


if __name__ == "__main__":
    record_project()
    FIELDS.write_text(json.dumps(stored_fields(), indent=1) + "\n")
