"""A project that is damaged, too large, foreign or newer is refused, and none is trusted."""

import io
import json
import random
import zipfile

import numpy as np
import pytest

import geomfl
from geomfl.errors import GeomflError
from geomfl.inputs.table import limits
from geomfl.network.cache import array_from, bytes_of
from geomfl.web.projects import project_file
from tests.network.maps import Map
from tests.planning.towns import DEMAND, FLEET
from tests.web.saving import copy_of, desk_on, roads_in, shown

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")
DAMAGED = "is damaged or cut short"


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    (folder / "grid.osm").write_text(Map().grid(8).xml())
    DEMAND.to_csv(folder / "demand.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def desk(own):
    with desk_on(roads_in(own / "grid.osm"), FLEET, own / "demand.csv", candidates=DEMAND) as desk:
        desk.sound = copy_of(desk)
        yield desk


def rewritten(content, ending, change):
    """The project, with `change` applied to the member whose name has this ending."""
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(new := io.BytesIO(), "w") as to,
    ):
        for name in old.namelist():
            data = old.read(name)
            to.writestr(name, change(data) if name.endswith(ending) else data)
    return new.getvalue()


def with_field(content, path, value, member="project.json"):
    def change(data):
        inner = document = json.loads(data)
        *steps, last = (int(step) if step.isdigit() else step for step in path.split("."))
        for step in steps:
            inner = inner[step]
        inner[last] = value
        return json.dumps(document)

    return rewritten(content, member, change)


def refusal(desk, content):
    """What the page is told of this project. The present work must stay."""
    before = shown(desk)
    reply = desk.act("open_project", upload=desk.upload("sent.geomfl", content))
    assert shown(desk) == before and "geomfl-desk" not in reply["refused"]
    return reply["refused"]


def test_what_is_no_sound_project_is_refused_and_never_overwritten(desk, tmp_path):
    with zipfile.ZipFile(other := io.BytesIO(), "w") as archive:
        archive.writestr("project.json", "{}")
    for content, words in [
        (b"", "is not a geomfl project"),
        (b"id,lat,lon\n", "is not a geomfl project"),
        (other.getvalue(), "is not a geomfl project"),
        (desk.sound[:-9], DAMAGED),
        (desk.sound[:200], DAMAGED),
        (rewritten(desk.sound, "project.json", lambda _: "[" * 100_000), DAMAGED),
        (with_field(desk.sound, "format", 2, "geomfl-project"), "Upgrade geomfl"),
    ]:
        assert words in refusal(desk, content)
        (path := tmp_path / "sent.geomfl").write_bytes(content)
        with pytest.raises(GeomflError, match=f"sent.geomfl .*{words}"):
            geomfl.serve(fleet=FLEET, port=0, project=path)
        assert path.read_bytes() == content and list(tmp_path.iterdir()) == [path]


def test_a_changed_byte_is_refused_or_changes_nothing(desk):
    chance, before = random.Random(29), shown(desk)
    for _ in range(25):
        content = bytearray(desk.sound)
        content[chance.randrange(len(content))] ^= 1 << chance.randrange(8)
        reply = desk.act("open_project", upload=desk.upload("sent.geomfl", bytes(content)))
        assert ("view" in reply or "sent.geomfl" in reply["refused"]) and shown(desk) == before


@pytest.mark.parametrize(
    ("module", "limit"),
    [(project_file, "MAX_UPLOAD_BYTES"), (limits, "MAX_BYTES"), (project_file, "_MOST_JSON_BYTES")],
)
def test_too_large_a_project_is_neither_opened_nor_written(desk, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 300)
    assert "sent.geomfl is too large" in refusal(desk, desk.sound)
    assert "too large" in copy_of(desk)["refused"]


def test_no_path_in_a_project_is_followed(desk, own, tmp_path):
    outside = str(own / "demand.csv")
    for path, value in [
        ("options", {"candidates": outside}),
        ("options", {"tiles": "http://127.0.0.1/{z}/{x}/{y}"}),
        ("board.scenarios.0.options", [["zones", outside]]),
        ("board.start.options", [["calibration", outside]]),
        ("board.demand.hints", {"speeds": outside}),
        ("board.demand.source", {"value": outside}),
        ("board.demand.source.name", outside),
        ("board.demand.source.parts", ["../../../demand.csv"]),
        ("board.demand.source.parts", ["C:demand.csv"]),
        ("board.files.tiles", {"source": {"value": None}, "hints": {}}),
        ("api_closures.source", {"value": outside}),
        ("board.roads.area", {"network": str(own / "grid.osm")}),
        ("board.roads.files.network", {"value": str(own / "grid.osm")}),
        ("board.scenarios.0.profile", "emergency"),
    ]:
        assert DAMAGED in refusal(desk, with_field(desk.sound, path, value)), path
    (grid := tmp_path / "shift.gsb").touch()
    system = f"+proj=longlat +nadgrids={grid}"
    column = {"type": f"datetime64[s, dateutil/{grid}]", "values": []}
    assert DAMAGED in refusal(desk, with_field(desk.sound, "columns.0.1", column, "table.json"))
    assert "cannot be opened" in refusal(
        desk, with_field(desk.sound, "board.demand.hints", {"crs": system})
    )
    pointer = f"<OGRVRTDataSource><OGRVRTLayer><SrcDataSource>{outside}</SrcDataSource>"
    assert "not a table" in refusal(desk, rewritten(desk.sound, "demand.csv", lambda _: pointer))


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("board.scenarios", []),
        ("board.scenarios.0.vehicles.0.lat", 91),
        ("board.scenarios.0.vehicles.0.busy", "no"),
        ("board.scenarios.0.options", [["target", -1]]),
        ("board.scenarios.0.closures", [{"wkt": "POINT", "name": ""}]),
        ("board.unheard_of", 1),
    ],
)
def test_a_field_that_no_desk_could_have_written_is_refused(desk, path, value):
    assert DAMAGED in refusal(desk, with_field(desk.sound, path, value))


@pytest.mark.parametrize(
    ("member", "change"),
    [
        ("edges/head.npy", lambda column: column + 1),
        ("edges/tail.npy", lambda column: column - 1),
        ("edges/tail.npy", lambda column: column[::-1]),
        ("edges/head.npy", lambda column: column.astype(float)),
        ("edges/minutes.npy", lambda column: -column),
        ("edges/minutes.npy", lambda column: column * np.nan),
        ("edges/km.npy", lambda column: column[1:]),
        ("edges/name.npy", lambda column: column + 1000),
        ("edges/shape_start.npy", lambda column: column * 2),
        ("nodes/lat.npy", lambda column: column + 100),
        ("nodes/stop.npy", lambda column: column[:, None]),
    ],
)
def test_roads_are_checked_before_any_kernel_sees_them(desk, tmp_path, member, change):
    content = rewritten(desk.sound, member, lambda data: bytes_of(change(array_from(data))))
    (path := tmp_path / "sent.geomfl").write_bytes(content)
    with pytest.raises(GeomflError, match=DAMAGED):
        project_file.read_project(path, tmp_path)


def test_a_pickled_array_is_not_loaded(desk, tmp_path):
    class Makes:
        def __reduce__(self):
            return (tmp_path / "made").touch, ()

    np.save(pickled := io.BytesIO(), np.array([Makes()]))
    assert DAMAGED in refusal(desk, rewritten(desk.sound, ".npy", lambda _: pickled.getvalue()))
    assert not (tmp_path / "made").exists()
