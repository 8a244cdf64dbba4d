"""No message on the page names a flag, a temporary path or a row that the user never saw."""

import ast
import re
import tempfile
from pathlib import Path

import pytest

import geomfl
from geomfl.errors import in_terminal, spelled
from geomfl.web import page_words
from geomfl.web.page_words import in_page_words
from tests.cli.running import DATA
from tests.network.maps import Map
from tests.planning.towns import table
from tests.web.dropping import pick

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")

FLAG = re.compile(r"(?<![^ (])--[a-z]|geomfl (serve|network|calibrate|simulate)\b")
NOT_MESSAGES = ("options.py", "errors.py", "command_line.py", "page_words.py", "refusal.py")


def texts_in(path):
    """Each text in a module but its docstrings, with 7 or X for what is put into it."""
    tree, skipped = ast.parse(path.read_text("utf-8")), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr):
            skipped.add(node.value)
        elif isinstance(node, ast.JoinedStr):
            skipped.update(node.values)
            text = "".join(getattr(one, "s", "{}") for one in node.values)
            yield re.sub(r"(--[a-z-]+[= ])\{\}", r"\g<1>7", text).replace("{}", "X")
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield from () if node in skipped else [node.value]


@pytest.fixture(scope="module")
def messages():
    paths = Path(geomfl.__file__).parent.rglob("*.py")
    paths = (path for path in paths if path.parent.name != "batch")
    texts = (text for path in paths if path.name not in NOT_MESSAGES for text in texts_in(path))
    with in_terminal():
        return [spelled(text) for text in texts if FLAG.search(text)]


def test_every_message_of_the_library_comes_out_as_prose(messages):
    assert len(messages) > 250
    for message in messages:
        shown = in_page_words(message)
        assert not FLAG.search(shown), message
        assert not re.search(r"\b(a|no|any|the|same) (a|the) |[,;:]\.| \.( |$)|  |“\"", shown), (
            shown
        )
        assert shown.count("(") - shown.count(")") == message.count("(") - message.count(")")
        # What is wrong with a file is always said; only a remedy may go.
        if re.match(r"X[ ,:]\w* ?\w+ ", message):
            assert shown.startswith("X"), message
            assert shown.endswith((".", "X")) or not message.endswith("."), shown


def test_each_rewording_still_has_its_message(messages):
    phrases = (one for one in page_words._REWORDED if "--" in one or "geomfl" in one)
    assert [one for one in phrases if not any(re.search(one, text) for text in messages)] == []


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("To stop at 2, give --max-moves=2.", "To stop at 2, set “Most moves” to 2."),
        ("It is far. Take a larger area, or raise --max-snap.", "It is far. Take a larger area."),
        ("It is in UTC. If not, name it with --timezone. Look.", "It is in UTC. Look."),
        ("It is in UTC. If not, name it with `timezone`.", "It is in UTC."),
        ("No vehicle '--rate. Or --crs'.", "No vehicle '--rate. Or --crs'."),
        ("{temporary}/geomfl-desk-1/2/my roads.osm is empty.", "my roads.osm is empty."),
        ("Get https://example.org/a/b at 5 km/h.", "Get https://example.org/a/b at 5 km/h."),
    ],
)
def test_words(message, shown):
    assert in_page_words(message.format(temporary=tempfile.gettempdir())) == shown


def test_the_page_names_no_flag_or_path(serving, visit):
    user = visit(serving(DATA / "town.osm.gz", DATA / "fleet.csv"))
    user.page.evaluate("document.querySelectorAll('details').forEach((one) => (one.open = true))")
    words = user.page.inner_text("body").replace(user.page.inner_text("#taking"), "")
    assert not FLAG.search(words)


def test_a_refusal_names_no_temporary_path(serving, visit):
    user = visit(serving())
    pick(user, "roads", "roads.osm", "")
    user.page.wait_for_selector("#refusal:visible")
    assert user.page.inner_text("#reason").startswith("roads.osm is empty.")


def test_a_vehicle_is_named_by_its_id_and_not_as_row_0(serving, tmp_path):
    roads = Map().grid(4)
    roads.way((0, 0), (-400, 0), (0, 300), highway="motorway")
    (tmp_path / "grid.osm").write_text(roads.xml())
    fleet = table([(-200, 0), (100, 100)], id=["E1", "E2"], status=["spare", "ready"])
    fleet.to_csv(tmp_path / "fleet.csv", index=False)
    _, reply = serving(tmp_path / "grid.osm", tmp_path / "fleet.csv").send("/api/desk")
    warnings = " ".join(reply["view"]["scenarios"][0]["after"]["warnings"])
    assert "row 0" not in warnings
    assert "1 vehicle (E1) on a motorway" in warnings
    assert "vehicle 'E1': 'spare'" in warnings


def test_a_fleet_for_another_city_is_refused_by_its_own_row(serving, visit):
    user = visit(serving(DATA / "town.osm.gz"))
    pick(user, "fleet", "far.csv", "id,lat,lon\nE1,-40,-70\n")
    user.page.wait_for_selector("#refusal:visible")
    reason = user.page.inner_text("#reason")
    assert re.fullmatch(r"far\.csv, row 2: .* check the area and the file\.", reason), reason
