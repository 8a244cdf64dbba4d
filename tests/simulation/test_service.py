"""Kinds, call-offs, shifts, priorities and hospitals: against a plain replay, and by hand."""

from collections import Counter
from math import factorial

import numpy as np
import pandas as pd
import pytest

import geomfl
from geomfl.simulation import replay
from geomfl.simulation.state import first_state
from tests.planning.towns import random_town, table
from tests.simulation.logs import MONDAY, export, log_at, seconds
from tests.simulation.plain_replay import assert_same_answers
from tests.simulation.services import SIZE, Service

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")

SEEDS = range(15)
TIMES = ["dispatched", "on_scene", "available"]
WITH_PATIENT = ("dispatched", "on_scene", "leaves_scene", "at_hospital", "available")


@pytest.fixture(scope="module")
def replayed(tmp_path_factory):
    """Each random service, the vehicles that its plain replay sends, and the rules that it used."""
    cases = []
    for seed in SEEDS:
        town = random_town(np.random.default_rng(seed), tmp_path_factory.mktemp("town"), SIZE)
        service = Service.random(seed, town)
        plain = service.plain()
        cases.append((service, plain.run(service.requests), plain))
    return cases


def minutes_of(result, column):
    return (seconds(result.responses[column]) / 60).tolist()


def about(minutes):
    """The street's blocks take a minute but for the rounding of their coordinates."""
    return pytest.approx(minutes, abs=0.01, nan_ok=True)


def hours_on_duty(vehicle, start, end):
    return sum(max(min(end, last) - max(start, first), 0) for first, last in vehicle.duty) / 3600


@pytest.mark.parametrize("seed", SEEDS)
def test_every_vehicle_is_sent_arrives_and_comes_free_as_in_a_plain_replay(replayed, seed):
    service, sent, plain = replayed[seed]
    result, order = service.simulated(), ["id", "vehicle", "dispatched"]
    responses, sent = (one.sort_values(order) for one in (result.responses, sent))
    names = ["id", "vehicle", "kind"]
    assert responses[names].to_numpy().tolist() == sent[names].to_numpy().tolist()
    np.testing.assert_allclose(responses[TIMES].apply(seconds), sent[TIMES], atol=2e-3, rtol=0)
    assert_same_answers(result.calls, sent)

    asked = pd.DataFrame(map(vars, service.requests)).groupby(["kind", "id"])["made"].min()
    response_s = sent.groupby(["kind", "id"])["on_scene"].min() - asked
    means = {one["kind"]: one["response"]["mean"] for one in result.summary["by_kind"]}
    assert means == pytest.approx((response_s.groupby("kind").mean() / 60).to_dict())

    start = seconds(result.calls["time"]).min()
    span = start, start + 86400 * result.summary["days"]
    assert result.summary["overloaded"] or span[1] == pytest.approx(sent["available"].max())
    for vehicle, row in zip(plain.vehicles, result.vehicles.itertuples(), strict=True):
        jobs = sent.loc[sent["vehicle"] == vehicle.id, ["dispatched", "available"]].to_numpy()
        overtime_h = sum((job[1] - job[0]) / 3600 - hours_on_duty(vehicle, *job) for job in jobs)
        assert row.calls == len(jobs)
        assert row.overtime_min == pytest.approx(60 * overtime_h, abs=1e-3)
        assert row.unit_hours == pytest.approx(hours_on_duty(vehicle, *span))


def test_the_random_services_bring_every_rule_into_play(replayed):
    seen = Counter()
    for service, sent, plain in replayed:
        seen += plain.seen
        seen[f"return {service.options['return_']}"] += len(sent)
        seen["several to one incident"] += sent["id"].duplicated().sum()
        seen["asked for later"] += (sent["made"] > sent["called"] + 60).sum()
        seen["waited for hours"] += (sent["dispatched"] > sent["made"] + 2 * 3600).sum()
        seen["took a call across midnight"] += sent.eval("dispatched < 0 < available").sum()
    assert {rule for rule, count in seen.items() if count >= 5} == {
        *("return drive", "return instant", "sent on its way back", "no road back"),
        *("several to one incident", "asked for later", "sent with no kind"),
        *("more than the fleet has", "free only on another island"),
        *("called off in the queue", "called off while turning out", "called off on the way"),
        *("waited", "went before an older one"),
        *("waited for a shift", "waited for hours", "overtime", "took a call across midnight"),
        *("taken to hospital", "no hospital in reach"),
    }


@pytest.mark.parametrize("moving", ["none", "move-up", "postings"])
@pytest.mark.parametrize("seed", [4, 11, 14])
def test_a_run_that_outgrows_its_room_for_drives_goes_on_unchanged(
    replayed, seed, moving, monkeypatch
):
    service = replayed[seed][0]
    posts = table([(300, 300), (100, 500), (500, 100)], rank=[1, 2, 3], kind="MEDIC")
    options = {"none": {}, "move-up": {"move_up": True}, "postings": {"postings": posts}}[moving]
    roomy = service.simulated(**options)

    def cramped_state(crews, calls):
        state = first_state(crews, calls)
        return state._replace(ways=state.ways._replace(legs=state.ways.legs[:1].copy()))

    monkeypatch.setattr(replay, "first_state", cramped_state)
    cramped = service.simulated(**options)
    pd.testing.assert_frame_equal(cramped.responses, roomy.responses)
    pd.testing.assert_frame_equal(cramped.vehicles, roomy.vehicles)
    assert roomy.vehicles["moves"].any() == (moving != "none")


def cobham(vehicles, busy_min, rates):
    """The mean wait of each priority in a queue M/M/c that interrupts nobody (Cobham, 1954)."""
    loads = np.cumsum([0, *rates]) * busy_min / 60 / vehicles
    erlangs = loads[-1] * vehicles
    queued = erlangs**vehicles / factorial(vehicles) / (1 - loads[-1])
    all_busy = queued / (queued + sum(erlangs**n / factorial(n) for n in range(vehicles)))
    return all_busy * busy_min / vehicles / (1 - loads[:-1]) / (1 - loads[1:])


def test_without_driving_the_waits_of_each_kind_and_priority_follow_cobham(street):
    """Calls are drawn from one hour's log, in which each kind has a queue of its own."""
    crews, counts = {"ENGINE": 1, "MEDIC": 3}, {"ENGINE": [2, 2, 2], "MEDIC": [5, 10, 6]}
    rows = [
        (kind, priority)
        for kind, own in counts.items()
        for priority, count in zip("EAB", own, strict=True)
        for _ in range(count)
    ]
    kinds, priorities = zip(*rows, strict=True)
    log = log_at(range(len(rows)), [(0, 0)] * len(rows), kind=kinds, priority=priorities)
    fleet = table([(0, 0)] * 2, kind=list(crews), count=list(crews.values()))
    drawn = {"rate": len(rows) / 5, "busy_min": 30, "days": 2000}
    summary = geomfl.simulate(street, fleet, log, priorities="E,A,B", **drawn).summary
    assert {one["kind"] for one in summary["by_kind"]} == set(crews)
    for part in summary["by_kind"]:
        waits = {one["priority"]: one["waiting"]["mean"] for one in part["by_priority"]}
        theory = cobham(crews[part["kind"]], 30, np.array(counts[part["kind"]]) / 5)
        assert [waits[one] for one in "EAB"] == pytest.approx(theory, rel=0.06)


@pytest.mark.parametrize(("post", "free_min"), [(800, 21), (0, 29)])
def test_a_shorter_drive_frees_a_vehicle_sooner_unless_the_log_has_only_busy_minutes(
    street, post, free_min
):
    fleet = table([(post, 0)])
    timed = geomfl.simulate(street, fleet, log=export([(1, "MEDIC", 900, 0, 5, 25)]))
    assert minutes_of(timed, "available") == about([free_min])
    stated = geomfl.simulate(street, fleet, log=log_at([0], [(900, 0)], busy_min=25))
    assert minutes_of(stated, "available") == about([25])


def test_a_patient_goes_to_the_nearest_hospital_where_the_vehicle_comes_free(street):
    rows = [(1, "MEDIC", 500, 0, 2, 12, 20, 50), (2, "MEDIC", 900, 1, 3, None, None, 4)]
    log, hospitals = export(rows, columns=WITH_PATIENT), table([(100, 0), (700, 0)])
    result = geomfl.simulate(street, table([(0, 0)]), log=log, hospitals=hospitals)
    assert minutes_of(result, "on_scene") == about([5, 5 + 10 + 2 + 30 + 2])
    assert minutes_of(result, "available") == about([47, 50])


def test_a_vehicle_that_is_called_off_between_two_nodes_still_has_to_reach_the_next(street):
    rows = [(1, "E", 900, 0, 9, 20), (2, "E", 500, 20.1, None, 20.2), (3, "E", 800, 20.3, 22, 30)]
    result = geomfl.simulate(street, table([(0, 0)]), log=export(rows))
    assert minutes_of(result, "on_scene") == about([9, np.nan, 21])


def test_a_vehicle_finishes_its_call_after_its_shift_and_takes_no_other(street):
    fleet = table([(0, 0), (900, 0)], id=["day", "full"], shift=["08:00-20:00", ""])
    log = log_at(60 * np.array([7.75, 8, 19.75, 20.5, 32]), [(0, 0)] * 5, busy_min=30)
    result = geomfl.simulate(street, fleet, log=log)
    assert result.calls["vehicle"].tolist() == ["full", "day", "day", "full", "day"]
    assert result.vehicles["overtime_min"].tolist() == [15, 0]
    assert result.vehicles["unit_hours"].tolist() == [12.5, 24.75]
    assert result.vehicles["unit_hours_per_week"].tolist() == [84, 168]


@pytest.mark.parametrize("sunday", ["2025-03-30", "2025-10-26"])
def test_shifts_go_by_the_local_clock_when_it_changes(street, sunday):
    fleet = table([(0, 0)] * 2, id=["day", "night"], shift=["08:00-24:00", "00:00-08:00"])
    log = log_at([0, 60, 7 * 60 + 50, 8 * 60, 9 * 60], [(0, 0)] * 5, busy_min=20)
    log["time"] += pd.Timestamp(sunday) - MONDAY
    result = geomfl.simulate(street, fleet, log=log, timezone="Europe/Berlin")
    assert result.calls["vehicle"].tolist() == ["night"] * 3 + ["day"] * 2
    assert result.responses["dispatched"].tolist() == log["time"].tolist()
    assert result.vehicles["overtime_min"].tolist() == [0, 10]


def test_a_call_is_not_lost_because_its_only_vehicle_was_once_called_off(street):
    log = export([(1, "ENGINE", 900, 0, None, 1), (1, "MEDIC", 900, 2, 8, 30)])
    assert geomfl.simulate(street, table([(0, 0)]), log=log).calls["status"].tolist() == ["served"]


def prioritised(priorities):
    return log_at(range(len(priorities)), [(0, 0)] * len(priorities), busy_min=10).assign(
        priority=list(priorities)
    )


@pytest.mark.parametrize(
    ("priorities", "order"),
    [(None, "12345"), ("3,2,1", "14523"), ("1, 2, 3", "13245"), ("1|3,2", "13452"), ("3", "14523")],
)
def test_waiting_calls_are_answered_in_the_order_that_is_listed(street, priorities, order):
    log = prioritised("22133")
    result = geomfl.simulate(street, table([(0, 0)]), log=log, priorities=priorities)
    assert "".join(result.responses.sort_values("dispatched")["id"]) == order


PATIENT = export([(1, "MEDIC", 500, 0, 2, 12, 20, 50)], columns=WITH_PATIENT)
NO_PATIENT = export([(1, "MEDIC", 500, 0, 2, 9), (2, "ENGINE", 500, 30, 32, 39)])


@pytest.mark.parametrize(
    ("log", "options", "said"),
    [
        (prioritised("123"), {"priorities": "3,2,3"}, "must name each priority once"),
        (prioritised("123"), {"priorities": ","}, "must name each priority once"),
        (prioritised("123"), {"priorities": "A,B"}, "names none of .* Those are '1', '2' and '3'"),
        (PATIENT, {"priorities": "3,2"}, "has no such column"),
        (PATIENT, {"hospitals": table([(500, 700)])}, "No hospital is near enough"),
        (PATIENT, {"hospitals": pd.DataFrame({"name": ["General"]})}, "no coordinates"),
        (PATIENT, {"hospitals": "absent.csv"}, "absent.csv"),
    ],
)
def test_priorities_and_hospitals_that_cannot_be_meant_are_refused(street, log, options, said):
    with pytest.raises(geomfl.GeomflError, match=said):
        geomfl.simulate(street, table([(0, 0)]), log=log, **options)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"log": prioritised("123"), "priorities": "3,2"}, "does not list '1'"),
        ({"log": prioritised("23"), "priorities": "3,2,E"}, "lists 'E', which none"),
        ({"rate": 0.5, "priorities": "3,2"}, "`priorities` had no effect"),
        ({"log": NO_PATIENT, "hospitals": table([(0, 0)])}, "`hospitals` had no effect"),
        ({"log": PATIENT, "hospitals": table([(0, 0), (90_000, 0)])}, "row 1: left out"),
        ({"log": PATIENT, "hospitals": table([(400, 0)])}, "takes 1.00 min here, and took 8.00"),
        (
            {"log": PATIENT, "hospitals": table([(900, 0)]), "closures": table([(750, 0)])},
            "no hospital can be reached by road for 1 patient",
        ),
    ],
)
def test_priorities_and_hospitals_that_do_less_than_they_seem_are_warned_of(street, options, said):
    assert said in " ".join(geomfl.simulate(street, table([(0, 0)]), **options).summary["warnings"])
