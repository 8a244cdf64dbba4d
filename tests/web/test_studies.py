"""From a dispatch export to a printed study. Each answer is held against the library's own."""

import io
import json
import re
import tempfile
import warnings
import zipfile
from urllib.parse import urlencode

import pandas as pd
import pytest

import geomfl
from geomfl.inputs.records import record_sheet
from geomfl.network import calibration_file
from tests.cli.running import DATA
from tests.web import dropping
from tests.web.desks import mean_of, minutes_in
from tests.web.saving import copy_of, desk_on

ROADS, LOG, UNITS = (DATA / name for name in ("town.osm.gz", "dispatch.csv", "units.csv"))
URGENT = {"Priority": ["1"]}
SECOND = 1 / 60
pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")


def drop(desk, role, path, content=None):
    upload = desk.upload(path.name, content or path.read_bytes())
    return agreeing(desk, "open", role=role, upload=upload, answers={})


def agreeing(desk, action, **fields):
    """The reply to an action, after agreeing to drop any work."""
    if "question" not in (reply := desk.act(action, **fields)):
        return reply
    assert reply["question"]["option"] == "go_on"
    return desk.act(action, **fields | {"answers": {"go_on": reply["question"]["choices"][0][0]}})


def studies(reply):
    assert "view" in reply, reply
    return reply["view"]["studies"]


def answers(reply):
    return studies(reply)["scenarios"][0]


def cautions(reply):
    return " ".join(reply["view"]["comparison"]["cautions"])


def fetched(desk, name, **query):
    assert "view" in (reply := desk.act("page", name=name, key="key")), reply
    address = urlencode({"token": desk.token, "page": name, "key": "key", **query})
    status, content = desk.send(f"/?{address}")
    assert status == 200
    return content


def summary_of(desk, name):
    """The summary in the folder of a page, none of whose files may name a temporary path."""
    archive = zipfile.ZipFile(io.BytesIO(fetched(desk, name, save=1)))
    for file in archive.namelist():
        assert f"{tempfile.gettempdir()}/geomfl".encode() not in archive.read(file), file
    return json.loads(archive.read(f"{name}/summary.json"))


def two_kinds():
    """The demo town's log and units, with two of the units made into trucks."""
    log, units = pd.read_csv(LOG), pd.read_csv(UNITS)
    trucks = units["id"][[2, 5]]
    log.loc[log["Unit"].isin(trucks), "Unit Type"] = "TRUCK"
    units.loc[units["id"].isin(trucks), "kind"] = "TRUCK"
    return log, units


@pytest.fixture(scope="module")
def calibration(town, tmp_path_factory):
    with warnings.catch_warnings(action="ignore"):
        fitted = geomfl.calibrate(town, log=LOG, fleet=UNITS, only=URGENT)
    return fitted.save(tmp_path_factory.mktemp("fitted") / "calibration.json")


@pytest.fixture
def desk(serving):
    """A desk with the town's urgent calls."""
    desk = serving(ROADS, UNITS)
    drop(desk, "log", LOG)
    desk.act("choose_calls", field="priority", values=["1"])
    return desk


def test_a_log_shows_its_baseline_before_there_are_roads(serving):
    desk, rows = serving(), pd.read_csv(LOG, parse_dates=["Dispatched", "On Scene"])
    opened = drop(desk, "log", LOG)
    counts = rows.groupby("Priority")["Incident No"].nunique()
    (choice,) = (one for one in studies(opened)["log"]["choices"] if one["field"] == "priority")
    assert dict(choice["counts"]) == {str(name): count for name, count in counts.items()}
    assert studies(opened)["log"]["ranked"] == []
    urgent = desk.act("choose_calls", field="priority", values=["1"], toggle=True)
    for reply, own in ((opened, rows), (urgent, rows[rows["Priority"] == 1])):
        first = own.groupby("Incident No")[["Dispatched", "On Scene"]].min()
        minutes = (first["On Scene"] - first["Dispatched"]).dt.total_seconds() / 60
        mean = answers(reply)["baseline"]["rows"][0][1]
        assert minutes_in(mean) == pytest.approx(minutes[minutes > 0].mean(), abs=SECOND)
    expected = geomfl.baseline(LOG, only=URGENT).summary
    assert summary_of(desk, "baseline")["response"] == expected["response"]
    again = desk.act("choose_calls", field="priority", values=["1"], toggle=True)
    assert answers(again) == answers(opened)


def test_the_users_own_demand_stays_until_the_calls_are_asked_for(serving, town):
    desk = serving(ROADS, UNITS, DATA / "demand.csv")
    for reply, demand in (
        (drop(desk, "log", LOG), DATA / "demand.csv"),
        (desk.act("log_as_demand"), LOG),
    ):
        expected = geomfl.evaluate(town, UNITS, demand).summary["after"]["mean"]
        assert mean_of(reply["view"]["scenarios"][0]) == pytest.approx(expected)
        assert "not calibrated, and the records are slower" in cautions(reply)


def test_the_calls_of_one_kind_are_answered_by_that_kind_alone(serving, town):
    desk, (log, units) = serving(ROADS), two_kinds()
    drop(desk, "log", LOG, log.to_csv(index=False))
    desk.act("choose_calls", field="kind", values=["TRUCK"])
    reply = drop(desk, "fleet", UNITS, units.to_csv(index=False))
    trucks, calls = units[units["kind"] == "TRUCK"], log[log["Unit Type"] == "TRUCK"]
    expected = geomfl.evaluate(town, trucks, calls).summary["after"]["mean"]
    assert mean_of(reply["view"]["scenarios"][0]) == pytest.approx(expected)
    assert desk.scenario("station", closes=True)["proposal"]["title"].startswith("Withdraw")
    assert "AMBULANCE may answer" in cautions(desk.act("set", option="needs", value="1 AMBULANCE"))
    reply = desk.act("set", option="needs", value="2 AMBULANCE + 1 TRUCK")
    assert [one["needed"] for one in answers(reply)["needs"]] == [2, 1]
    alarm = reply["view"]["scenarios"][0]
    expected = geomfl.evaluate(town, units, calls, needs="2 AMBULANCE + 1 TRUCK").summary
    assert mean_of(alarm) == pytest.approx(expected["after"]["mean"])
    for question in (desk.act("station", closes=True), desk.act("size", percent="90", stay=True)):
        assert "not for a full alarm" in question["refused"]


def test_calls_that_the_fleet_has_no_kind_for_are_pointed_out(serving):
    desk, (log, units) = serving(ROADS), two_kinds()
    drop(desk, "log", LOG, log.to_csv(index=False))
    reply = drop(desk, "fleet", UNITS, units[units["kind"] == "TRUCK"].to_csv(index=False))
    assert "other kinds" in cautions(reply)
    own = studies(reply)["log"]["fleetKinds"]
    assert own == ["TRUCK"]
    assert "other kinds" not in cautions(desk.act("choose_calls", field="kind", values=own))


def test_a_calibration_is_the_commands_and_says_what_it_no_longer_fits(desk, town, calibration):
    reply, expected = desk.act("calibrate"), json.loads(calibration.read_text())
    saved = json.loads(fetched(desk, "calibration"))
    assert saved["paces"] == expected["paces"]
    assert saved["report"]["backtest"] == expected["report"]["backtest"]
    shown, whole = studies(reply)["calibration"], expected["report"]["backtest"]["overall"]
    assert shown["state"] == expected["report"]["backtest"]["trust"]
    assert list(map(minutes_in, shown["finding"]["rows"][0][1:3])) == pytest.approx(
        [whole["recorded"]["mean"], whole["modelled"]["mean"]], abs=SECOND
    )
    now = geomfl.evaluate(town, UNITS, LOG, only=URGENT, calibration=calibration).summary
    assert mean_of(reply["view"]["scenarios"][0]) == pytest.approx(now["after"]["mean"])
    assert "not calibrated" not in cautions(reply)
    others = desk.act("choose_calls", field="priority", values=["2"])
    assert "Priority is 1, but now the calls where Priority is 2 count" in cautions(others)
    assert studies(others)["calibration"]["state"] == "out of date"
    without = agreeing(desk, "take_off", role="calibration")
    assert studies(without)["calibration"] is None
    assert "not calibrated" in cautions(without)


def test_a_reopened_study_has_its_calls_its_verdict_and_its_backtest(desk, calibration, tmp_path):
    desk.act("rank_priorities", values=["1"])
    desk.act("set_title", title="Cover in 2030")
    before = drop(desk, "calibration", calibration)["view"]
    (project := tmp_path / "study.geomfl").write_bytes(copy_of(desk))
    with desk_on(project=project) as reopened:
        after = reopened.send("/api/desk")[1]["view"]
        assert (after["studies"], after["comparison"]) == (before["studies"], before["comparison"])
        assert b"On days that the fit did not see" in fetched(reopened, "backtest")


def test_an_untrusted_calibration_says_so_and_gets_no_page_of_another_test(desk, calibration):
    content = json.loads(calibration.read_text())
    content["report"]["backtest"] |= {"trust": "not trusted", "overall": [1]}
    reply = drop(desk, "calibration", calibration, json.dumps(content))
    assert "The model cannot be trusted" in cautions(reply)
    assert "Calibrate again" in desk.act("page", name="backtest", key="key")["refused"]


def test_a_calibration_of_other_roads_says_so(desk, calibration):
    drop(desk, "roads", ROADS.with_name("newer.osm.gz"), ROADS.read_bytes())
    reply = drop(desk, "calibration", calibration)
    assert "fitted and tested on other roads: town.osm.gz" in cautions(reply)


def test_a_drag_reads_neither_the_log_nor_the_calibration_again(desk, calibration, monkeypatch):
    before = drop(desk, "calibration", calibration)["view"]["scenarios"][0]
    monkeypatch.delattr(calibration_file, "_factors_from")
    monkeypatch.delattr(record_sheet.RecordSheet, "__init__")
    assert mean_of(desk.scenario("move", id="A1", lat=44.98579, lon=-34.98974)) != mean_of(before)


def test_a_scenarios_hours_choose_its_calls(desk, town):
    night = desk.scenario("set", option="when", value="22:00-06:00")
    expected = geomfl.evaluate(town, UNITS, LOG, only=URGENT, when="22:00-06:00").summary
    assert mean_of(night) == pytest.approx(expected["after"]["mean"])


@pytest.mark.parametrize("change", ["add", "remove"])
def test_the_report_of_a_station_is_the_commands_study(desk, town, calibration, change):
    drop(desk, "calibration", calibration)
    assert desk.scenario("station", closes=change == "remove")["proposal"]
    desk.act("set_title", title="Cover in <2030>")
    drop(desk, "zones", DATA / "wards.geojson")
    options = {"only": URGENT, "calibration": calibration, "zones": DATA / "wards.geojson"}
    expected = geomfl.plan(town, UNITS, LOG, max_moves=0, **{change: 1}, **options).summary
    summary = summary_of(desk, "report")
    for field in ("after", "alternatives", "zones"):
        assert summary[field] == expected[field]
    assert summary["settings"]["title"] == "Cover in <2030>"


def test_a_new_station_in_a_mixed_fleet_has_the_commonest_kind_and_its_turnout(serving, town):
    desk, (log, units) = serving(ROADS), two_kinds()
    slow = log["Unit Type"] == "TRUCK"
    log.loc[slow, "En Route"] = log["On Scene"][slow]
    log.loc[slow, "On Scene"] = (pd.to_datetime(log["On Scene"]) + pd.Timedelta("2min")).astype(str)
    drop(desk, "log", LOG, log.to_csv(index=False))
    drop(desk, "fleet", UNITS, units.to_csv(index=False))
    agreeing(desk, "calibrate")
    planned, summary = desk.scenario("station", closes=False), summary_of(desk, "report")
    assert mean_of(planned) == pytest.approx(summary["alternatives"][0]["mean"])
    assert geomfl.plan(town, units, add=1, max_moves=0).vehicles["kind"].iloc[-1] == "AMBULANCE"


def test_a_sizing_is_the_commands_and_goes_with_an_edit(desk, town):
    expected = geomfl.size(town, UNITS, LOG, only=URGENT, share=0.95, max_moves=0)
    assert "in per cent" in desk.act("size", percent="0.95", stay=True)["refused"]
    answer = answers(desk.act("size", percent="95", stay=True))["size"]
    assert answer["vehicles"] == summary_of(desk, "size")["needed"] == expected.needed
    assert b"file=map.html" in fetched(desk, "size")
    assert mean_of(desk.scenario("offer_size")) == pytest.approx(expected.summary["after"]["mean"])
    desk.act("discard")
    assert answers(desk.act("mark", id="A1", busy=True))["size"] is None
    assert "out of date" in desk.act("page", name="size", key="key")["refused"]
    assert answers(desk.act("undo"))["size"] == answer


def test_a_replay_holds_the_records_beside_the_fleet_as_it_was(serving, town):
    desk, units = serving(ROADS, UNITS), pd.read_csv(UNITS)
    drop(desk, "log", LOG)
    drop(desk, "hospitals", DATA / "hospitals.csv")
    desk.act("rank_priorities", values=["2"])
    desk.act("move", id="A1", lat=44.98579, lon=-34.98974)
    moved = units.copy()
    moved.loc[0, ["lat", "lon"]] = 44.98579, -34.98974
    options = {"log": LOG, "priorities": "2", "hospitals": DATA / "hospitals.csv"}
    now, first = (geomfl.simulate(town, one, **options).summary for one in (moved, units))
    finding = answers(desk.act("replay"))["replay"]
    assert finding["header"][1:] == ["Recorded", "At first", "Now"]
    means = [first["recorded"]["mean"], first["response"]["mean"], now["response"]["mean"]]
    assert list(map(minutes_in, finding["rows"][0][1:])) == pytest.approx(means, abs=SECOND)
    summary = summary_of(desk, "replay")
    assert summary["response"] == now["response"]
    assert summary["recorded"]["simulated"] == first["recorded"]["simulated"]
    assert answers(desk.act("rank_priorities", values=["1"]))["replay"] is None


def words_of(page):
    text = re.sub(r"<(script|style)\b.*?</\1>|<[^>]*>", " ", page.decode(), flags=re.DOTALL)
    return " ".join(text.split())


def test_paper_has_the_desks_cautions_and_no_flag(desk, calibration):
    drop(desk, "calibration", calibration)
    desk.act("set_title", title="Why --only 7?")
    assert "Why --only 7?" in words_of(fetched(desk, "report"))
    desk.act("set_title", title="")
    pages = {name: words_of(fetched(desk, name)) for name in ("baseline", "backtest", "report")}
    assert "but now the calls" not in pages["report"]
    assert "was edited" not in pages["report"]
    desk.act("move", id="A1", lat=44.98579, lon=-34.98974)
    reply = desk.act("choose_calls", field="priority", values=["2"])
    assert "can be trusted" not in studies(reply)["calibration"]["finding"]["lead"]
    pages |= {name: words_of(fetched(desk, name)) for name in ("report", "replay")}
    for name in ("report", "replay"):
        assert "but now the calls where Priority is 2 count" in pages[name]
    assert "was edited" in pages["report"]
    assert "other priorities keep no vehicle busy" in pages["replay"]
    for name, words in pages.items():
        assert not re.search(r"--[a-z]|geomfl [a-z]|To plan with it|HEADER", words), name


def test_a_replays_page_lists_only_real_files(desk):
    alone = words_of(fetched(desk, "replay"))
    desk.act("station", closes=False)
    for words in (alone, words_of(fetched(desk, "replay"))):
        assert "Roads: town.osm.gz. Calls: dispatch.csv." in words


def test_the_counts_of_one_choice_follow_the_other(serving):
    desk, (log, _) = serving(), two_kinds()
    drop(desk, "log", LOG, log.to_csv(index=False))
    desk.act("choose_calls", field="kind", values=["TRUCK"])
    kinds, priorities = studies(desk.act("choose_calls", field="priority", values=["2"]))["log"][
        "choices"
    ]
    for choice, rows, column in (
        (kinds, log[log["Priority"] == 2], "Unit Type"),
        (priorities, log[log["Unit Type"] == "TRUCK"], "Priority"),
    ):
        counts = rows.groupby(column)["Incident No"].nunique().rename(str)
        assert {value: count for value, count in choice["counts"] if count} == counts.to_dict()


def test_a_column_that_was_missed_or_misread_can_be_named(desk, calibration):
    drop(desk, "calibration", calibration)
    reply = desk.act("name_column", field="priority", column="Call Type")
    assert "Road collision" in dict(studies(reply)["log"]["choices"][-1]["counts"])
    desk.act("name_column", field="priority", column="Priority")
    reply = desk.act("choose_calls", field="priority", values=["1"])
    assert studies(reply)["calibration"]["state"] != "out of date"
    desk.act("name_column", field="en_route", column="")
    assert "other columns" in cautions(desk.act("choose_calls", field="priority", values=["1"]))
    expected = geomfl.baseline(LOG, only=URGENT, columns={"en_route": ""}).summary
    assert summary_of(desk, "baseline")["travel"] == expected["travel"]
    assert "view" not in desk.act("name_column", field="on_scene", column="Call Type")


def test_a_replays_table_has_the_calls_of_its_headline(serving):
    desk, log = serving(ROADS, UNITS), pd.read_csv(LOG).head(400)
    log.loc[log["Latitude"] > 45.01, "On Scene"] = None
    drop(desk, "log", LOG, log.to_csv(index=False))
    finding = answers(desk.act("replay"))["replay"]
    assert f"{finding['rows'][1][2]} as simulated" in finding["lead"]


@pytest.mark.parametrize(("rows", "matters"), [(3, False), (100, True)])
def test_a_stray_patient_brings_no_word_of_hospitals(serving, rows, matters):
    desk, log = serving(ROADS, UNITS), pd.read_csv(LOG, parse_dates=["Left Scene"]).head(500)
    left = log["Left Scene"].dropna().head(rows)
    log = log.assign(**{"Left Scene": left, "At Hospital": left + pd.Timedelta(minutes=20)})
    reply = drop(desk, "log", LOG, log.drop(columns="Available").to_csv(index=False))
    assert studies(reply)["log"]["hasTransports"] == matters
    drop(desk, "hospitals", DATA / "hospitals.csv")
    remarks = " ".join(answers(desk.act("replay"))["replay"]["remarks"])
    assert ("drives to hospital" in remarks) == matters


def test_miles_are_chosen_on_the_page_and_a_reload_keeps_what_was_not_used(serving, visit):
    user = visit(desk := serving(ROADS, UNITS))
    page = user.page
    dropping.drop(user, {"notes.csv": b""})
    page.get_by_text("Print a report").click()
    page.get_by_label("Show lengths in").select_option("miles")
    page.locator(".leaflet-control-scale", has_text=re.compile("mi|ft")).wait_for()
    assert summary_of(desk, "report")["settings"]["units"] == "imperial"
    page.reload()
    page.locator("#unused", has_text="notes.csv").wait_for()


def test_a_page_that_is_no_longer_kept_says_so(serving):
    desk = serving()
    status, content = desk.send(f"/?token={desk.token}&page=report&key=old")
    assert (status, b"open the page again from the desk" in content) == (404, True)


def test_a_chief_gets_from_the_export_to_a_printed_study(serving, visit, town, calibration):
    user = visit(serving(ROADS, UNITS))
    page, faults = user.page, []
    page.context.on("console", faults.append)

    def opened(button):
        with page.expect_popup() as popup:
            user.press(button)
        popup.value.wait_for_selector("#page-tools")
        return popup.value

    dropping.drop(user, {LOG.name: LOG.read_bytes()})
    page.wait_for_selector("#question[open], #baseline table")
    assert "9 in 10 first arrivals came within" in page.inner_text(".panel")
    page.get_by_role("group", name="With the priority").get_by_text("1", exact=True).click()
    page.get_by_text("only where Priority is 1").wait_for()
    assert "9 in 10 first arrivals" in opened("Open the baseline").inner_text("h1")
    assert "records are slower" in page.inner_text("#headline")
    user.press("Calibrate")
    options = {"only": URGENT, "calibration": calibration}
    expected = geomfl.plan(town, UNITS, LOG, add=1, max_moves=0, **options).summary
    assert user.mean == pytest.approx(expected["before"]["mean"], abs=0.005)
    assert opened("Open the backtest").inner_text("h1") in page.inner_text("#backtest")
    user.press("Where should the next station go?")
    assert expected["alternatives"][1]["added"][0]["street"] in page.inner_text("#proposal")
    user.press("How would it have done on our own calls?")
    assert "The plan" in opened("Open the replay").inner_text("body")
    page.get_by_text("Print a report").click()
    page.get_by_label("Title", exact=True).fill("Cover in 2030")
    report = opened("Open the report")
    assert report.inner_text("h1") == "Cover in 2030"
    assert report.locator("[data-vehicle], .pin").count() > len(pd.read_csv(UNITS))
    tools = report.locator("#page-tools").bounding_box()
    assert report.locator(".switch").bounding_box()["y"] >= tools["y"] + tools["height"]
    report.evaluate("addEventListener('beforeprint', () => (document.title = 'Printed'))")
    report.get_by_role("button", name="Print", exact=True).click()
    report.wait_for_function("document.title === 'Printed'")
    report.emulate_media(media="print")
    assert not report.is_visible("#page-tools")
    assert faults == []
