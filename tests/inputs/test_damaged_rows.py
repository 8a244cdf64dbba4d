"""A few damaged rows are left out, named and counted. Many refuse the file, as any does a fleet."""

import numpy as np
import pytest

import geomfl
from tests.cli.running import TOWN, summary_of
from tests.cli.running import geomfl as command
from tests.inputs.reading import demand, fleet, refusal, warned
from tests.network.maps import Map
from tests.planning.towns import network_of

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")

DAMAGE = {
    "ran together": "a,47.1,9.5,2b,47.2,9.6,2",
    "lost its mark": "a,47114,9.5,2",
    "no coordinate": "a,4x.1,9.5,2",
    "no weight": "a,47.1,9.5,2b",
    "open quote": '"a,47.1,9.5,2',
}


def calls(damage, at):
    rows = [damage if row in at else f'"n, {row}",47.1{row},9.5,2' for row in range(2, 102)]
    return "\n".join(["id,lat,lon,calls", *rows])


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_few_are_left_out_of_the_demand_but_not_many_and_none_of_a_fleet(write, damage):
    points = demand(path := write(calls(damage, (7, 50))))
    assert points.damaged == (7, 50)
    assert "rows 7 and 50: left out" in warned(points)
    assert points.table.id.tolist() == [f"n, {row}" for row in points.table.row]
    assert points.table.weight.sum() == 2 * 98
    if damage != DAMAGE["no weight"]:
        assert "row 7" in refusal(fleet, path)
        assert "rows 7 and 50: damaged" in refusal(fleet, geomfl.read_points(path))
    assert "row 7" in refusal(demand, write(calls(damage, range(7, 99, 5))))


def test_the_shared_case_gives_297_rows_and_names_the_other_two(shared):
    path = shared / "cases" / "damaged_calls.csv"
    for source in (path, geomfl.read_points(path)):
        assert (len(demand(source).table), demand(source).damaged) == (297, (101, 201))


def test_the_summary_and_the_terminal_count_them(tmp_path, write):
    header, *rows = TOWN[-1].read_text(encoding="utf-8").splitlines()
    path = write("\n".join([header, rows[0] + rows[1], *rows[2:]]))
    ran = command("evaluate", *TOWN[:-1], path, "--out", tmp_path / "out")
    assert summary_of(tmp_path / "out")["left_out"]["damaged"] == 1
    assert "1 damaged record." in ran.out


def test_a_damaged_trip_keeps_its_place_among_the_results(tmp_path, write):
    network = network_of(Map().grid(8), tmp_path)
    rows = [f"0.0001,10.0001,0.00{1 + row % 6},10.00{1 + row % 5},{60 + row}" for row in range(40)]
    header = "from_lat,from_lon,to_lat,to_lon,seconds"
    expected = geomfl.travel_times(network, write("\n".join([header, *rows])))
    rows[3], expected[3] = rows[3] + rows[4], np.nan
    path = write("\n".join([header, *rows]))
    np.testing.assert_array_equal(geomfl.travel_times(network, path), expected)
    assert geomfl.calibrate(network, path).summary["set_aside"]["damaged"]["rows"] == [5]
