"""--needs and --when choose the vehicles that count, and lose none of the others."""

import pandas as pd
import pytest

import geomfl
from tests.cli.running import DATA, summary_of
from tests.cli.running import geomfl as command
from tests.planning.towns import DEMAND, table

PLACES = [(0, 100), (100, 0), (100, 100), (700, 700), (600, 100), (0, 700)]
FLEET = table(
    PLACES,
    id=["E1", "T1", "E2", "E3", "new-1", "T2"],
    kind=["ENGINE", "TRUCK", "Engine", "ENGINE", "", "TRUCK"],
    shift=["", "", "", "08:00-20:00", "", "20:00-08:00"],
)
NIGHT = "01:00-05:00"


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("engine", "1 ENGINE"),
        ("2x Engine,1 × truck", "2 ENGINE + 1 TRUCK"),
        ("2engines and a truck", "2 ENGINE + 1 TRUCK"),
        ("ENGINE x2; TRUCK: 1", "2 ENGINE + 1 TRUCK"),
        (" ENGINE + ENGINE + ", "2 ENGINE"),
        ("Type 3 + 4x4", "1 Type 3 + 1 4x4"),
        ("engine, truck", "1 ENGINE + 1 TRUCK"),
        ("2 4x4", "2 4x4"),
        ("2x4x4", "2 4x4"),
        ("1 search and rescue and 1 type-3", "1 Search and Rescue + 1 Type 3"),
    ],
)
def test_needs_are_read_as_people_write_them(grid, text, meant):
    kinds = ["ENGINE", "ENGINE", "TRUCK", "Type 3", "4x4", "4x4", "Search and Rescue"]
    fleet = table([*PLACES, (0, 0), (0, 0)], kind=[*kinds, "Engine/Truck"])
    assert geomfl.evaluate(grid, fleet, DEMAND, needs=text).summary["selected"]["needs"] == meant


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"needs": "1 LADDER"}, "'1 LADDER' is no kind.*Its kinds are 'ENGINE' and 'TRUCK'"),
        ({"needs": "2 ENGINE 1 TRUCK"}, "is no kind"),
        ({"needs": "1.5 ENGINE"}, "is no kind"),
        ({"needs": "-1 ENGINE"}, "is no kind"),
        ({"needs": "ENGINE 2"}, "is no kind"),
        ({"needs": "ENGINE or TRUCK"}, "is no kind"),
        ({"needs": "0 ENGINE"}, "asks for no vehicle"),
        ({"needs": "+"}, "names no vehicle"),
        ({"needs": "3 TRUCK"}, "asks for 3 of the kind 'TRUCK', but .* has 2\\."),
        ({"needs": "3 ENGINE", "when": NIGHT}, f"has 2 on duty in all of the hours '{NIGHT}'"),
        ({"when": "soon"}, "names no hours"),
    ],
)
def test_needs_that_the_fleet_cannot_meet_are_refused(grid, options, message):
    with pytest.raises(geomfl.GeomflError, match=message):
        geomfl.evaluate(grid, FLEET, DEMAND, **options)


def test_a_fleet_without_kinds_or_with_nobody_on_duty_is_refused(grid):
    with pytest.raises(geomfl.GeomflError, match="states none"):
        geomfl.evaluate(grid, FLEET.drop(columns="kind"), DEMAND, needs="ENGINE")
    with pytest.raises(geomfl.GeomflError, match="no vehicle is on duty in all of the hours"):
        geomfl.evaluate(grid, FLEET[FLEET["shift"] != ""], DEMAND, when="Mon")


@pytest.mark.parametrize(
    ("ask", "options"),
    [
        (geomfl.evaluate, {}),
        (geomfl.plan, {"move_weight": 0.1}),
        (geomfl.plan, {"remove": 1}),
        (geomfl.plan, {"busy": 0.3}),
        (geomfl.plan, {"objective": "worst"}),
        (geomfl.size, {"target": 0.5}),
    ],
)
def test_first_due_at_night_is_the_question_for_just_those_vehicles(grid, ask, options):
    chosen = ask(grid, FLEET, DEMAND, needs="1 ENGINE", when=NIGHT, **options).summary
    alone = ask(grid, FLEET[FLEET.id.isin(["E1", "E2"])], DEMAND, **options).summary
    for name in ("before", "after", "vehicles", "moved", "gap"):
        assert chosen[name] == alone[name]
    assert chosen["selected"]["off_duty"] == ["E3"]
    assert chosen["selected"]["not_needed"] == ["T1", "new-1", "T2"]


def test_a_trade_off_leaves_out_the_same_vehicles_and_names_them(grid):
    chosen = geomfl.tradeoff(grid, FLEET, DEMAND, when=NIGHT, steps=3)
    alone = geomfl.tradeoff(grid, FLEET[FLEET.id != "E3"], DEMAND, steps=3)
    pd.testing.assert_frame_equal(chosen.table, alone.table)
    assert "1 vehicle (E3) off duty" in chosen.note
    assert "They are treated alike" in chosen.note


def test_moves_csv_is_the_whole_next_fleet(grid, tmp_path):
    fleet = FLEET.assign(lat=FLEET.lat.where(FLEET.id != "T2", 60.0))  # far from these roads
    plan = geomfl.plan(grid, fleet, DEMAND, needs="ENGINE", when=NIGHT, add=1, move_weight=0)
    moves = pd.read_csv(plan.save(tmp_path / "a") / "moves.csv", keep_default_na=False)
    assert moves.id.tolist() == plan.vehicles.id.tolist()
    assert moves.id.is_unique
    assert moves.kind.tolist() == [*FLEET.kind, "ENGINE"]
    assert moves["shift"].tolist() == [*FLEET["shift"], ""]
    aside = ["", "not needed", "", "off duty", "not needed", "not needed", ""]
    assert moves.set_aside.tolist() == aside
    still = moves.index[moves.set_aside != ""]
    pd.testing.assert_frame_equal(
        moves.loc[still, ["lat", "lon"]], fleet.loc[still, ["lat", "lon"]]
    )
    assert moves.moved.any()
    assert not moves.moved[still].any()
    again = geomfl.evaluate(grid, tmp_path / "a/moves.csv", DEMAND, needs="ENGINE", when=NIGHT)
    assert again.summary["after"]["mean"] == pytest.approx(plan.summary["after"]["mean"])
    assert list(again.vehicles) == list(plan.vehicles)


def test_a_vehicle_that_is_on_duty_in_a_part_of_the_hours_does_not_count(grid):
    def summary(when):
        return geomfl.evaluate(grid, FLEET, DEMAND, needs="ENGINE", when=when).summary

    day, part, night = map(summary, ("08:00-20:00", "07:59-20:00", NIGHT))
    assert day["after"]["mean"] < part["after"]["mean"] == night["after"]["mean"]
    assert (day["warnings"], night["warnings"]) == ([], [])
    assert "(E3) on duty in only a part of the hours" in part["warnings"][0]


def test_kinds_and_shifts_that_make_no_difference_get_a_line_everywhere(tmp_path):
    fleet = pd.read_csv(DATA / "fire.csv").assign(shift=["08:00-20:00", *[""] * 6])
    fleet.to_csv(tmp_path / "fleet.csv", index=False)
    files = ["--network", DATA / "town.osm.gz", "--fleet", tmp_path / "fleet.csv"]
    for more, is_said in (([], True), (["--needs", "ENGINE", "--when", NIGHT], False)):
        ran = command("evaluate", *files, *more, "--out", tmp_path / "a")
        page = (tmp_path / "a/map.html").read_text("utf-8")
        for text in (ran.out + ran.err, page, str(summary_of(tmp_path / "a"))):
            assert ("They are treated alike" in text) == is_said
            assert ("all its vehicles count as on duty" in text) == is_said
            assert ("1 vehicle (E1) off duty" in text) != is_said


def test_a_plan_that_removes_the_last_of_a_kind_says_so(grid):
    fleet = table([(0, 600), (700, 100), (0, 0)], kind=["ENGINE", "ENGINE", "AERIAL"])
    for fixed, is_said in ((False, True), (True, False)):
        own = fleet.assign(fixed=[False, False, fixed])
        warnings = geomfl.plan(grid, own, DEMAND, remove=1, max_moves=0).summary["warnings"]
        assert any("leaves no AERIAL" in text for text in warnings) == is_said
