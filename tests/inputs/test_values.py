"""The columns of fleets and demand."""

import numpy as np
import pytest

from tests.inputs.reading import demand, fleet, refusal, warned


@pytest.fixture
def table(write):
    """A file with the given columns and rows, beside coordinates that have a decimal point."""

    def table(header, *rows):
        return write(f"lat;lon;{header}\n" + "".join(f"47.1234;9.5678;{row}\n" for row in rows))

    return table


def test_a_bare_fleet_gets_the_defaults(table):
    vehicle = fleet(table("colour", "red")).table.iloc[0]
    assert np.isnan(vehicle["speed_kmh"])
    assert list(vehicle[["id", "weight", "fixed", "max_move"]]) == ["1", 1, False, np.inf]


def test_blank_cells_get_the_defaults(table):
    vehicles = fleet(table("speed_kmh;weight;fixed;max_move", "40;2;yes;5", ";;;")).table
    values = vehicles[["speed_kmh", "weight", "fixed", "max_move"]].astype(float)
    np.testing.assert_array_equal(values, [[40, 2, 1, 5], [np.nan, 1, 0, np.inf]])


def test_missing_and_repeated_ids_are_made_distinct(table):
    points = fleet(table("id;x1", "E1;a", "E1;a", ";a", "E1 (2);a", "1e3;a"))
    assert list(points.table["id"]) == ["E1", "E1 (3)", "row 4", "E1 (2)", "1e3"]
    assert "row 3: the id repeats" in warned(points)
    assert "row 4: 'id' is blank" in warned(points)


def test_a_depot_becomes_its_vehicles(table):
    points = fleet(table("id;count;crew", "North;2;a", "North-1;1;b", "Shut;0;c"))
    assert list(points.table["id"]) == ["North-1 (2)", "North-2", "North-1"]
    assert list(points.table["row"]) == [2, 2, 3]
    assert points.extras.to_dict("list") == {"crew": ["a", "a", "b"]}


@pytest.mark.parametrize(
    ("header", "cell", "kmh"),
    [
        ("Speed (mph)", "30", 48.28032),
        ("speed", "30 mph", 48.28032),
        ("avg_speed_m_s", "10", 36),
        ("Geschwindigkeit", "37,5 km/h", 37.5),
    ],
)
def test_speeds_are_converted(table, header, cell, kmh):
    assert fleet(table(header, cell)).table["speed_kmh"][0] == pytest.approx(kmh)


def test_yes_and_no_in_several_languages(table):
    answers = ["TRUE", "ja", "Sí", "x", "1.0", "0", "non", "FALSCH", ""]
    assert list(fleet(table("Fixed", *answers)).table["fixed"]) == [True] * 5 + [False] * 4


def test_a_limit_on_moves_must_suit_the_metric(table):
    path = table("max_move", "500 m", "none")
    assert list(fleet(path, "km").table["max_move"]) == [0.5, np.inf]
    assert "needs --metric length" in refusal(fleet, path, "min")


@pytest.mark.parametrize("header", ["sped", "Weight (kg)", "max_distance"])
def test_a_column_that_may_be_meant_is_not_passed_over_in_silence(table, header):
    assert f"column '{header}' was not used" in warned(fleet(table(header, "35")))


@pytest.mark.parametrize(
    ("header", "cell", "said"),
    [
        ("speed_kmh", "0", "row 2: '0' in column 'speed_kmh' is a speed of zero"),
        ("speed_kmh", "-5", "negative speed"),
        ("speed_kmh", "fast", "'fast' in column 'speed_kmh' is not a number"),
        ("speed_kmh", "5000", "not a speed between"),
        ("speed;velocity", "5;6", "could each be the vehicles' speed_kmh"),
        ("weight", "-1", "negative weight"),
        ("count", "1.5", "not a number of vehicles"),
        ("count", "0", "holds no vehicles"),
        ("count", "1000000000", "the limit is 10,000"),
        ("fixed", "maybe", "neither yes nor no"),
        ("max_move", "-1", "is negative"),
    ],
)
def test_bad_fleet_values_get_their_own_message(table, header, cell, said):
    assert said in refusal(fleet, table(header, cell))


def test_too_many_vehicles_are_refused(table):
    assert "10,001 vehicles" in refusal(fleet, table("note", *["a"] * 10_001))


@pytest.mark.parametrize("header", ["weight", "Demand", "CALLS", "Total population 2020", "人口"])
def test_the_weight_is_found_by_its_name(table, header):
    assert list(demand(table(header, "3", "0")).table["weight"]) == [3, 0]


def test_without_a_weight_each_row_counts_one(table):
    points = demand(table("population density", "300"))
    assert list(points.table["weight"]) == [1]
    assert "--demand-column" in warned(points)


def test_the_demand_column_settles_two_weights(table):
    path = table("population;calls", "300;4")
    assert "'population' and 'calls' could each be the demand" in refusal(demand, path)
    assert list(demand(path, "Calls").table["weight"]) == [4]
    assert "has no column 'jobs'" in refusal(demand, path, "jobs")


def test_a_blank_weight_is_zero_with_a_warning(table):
    points = demand(table("calls", "3", ""))
    assert list(points.table["weight"]) == [3, 0]
    assert "row 3: 'calls' is blank" in warned(points)


@pytest.mark.parametrize(
    ("cell", "said"),
    [
        ("-3", "row 2: '-3' in column 'calls' is a negative weight"),
        ("(3)", "negative weight"),
        ("many", "row 2: 'many' in column 'calls' is not a number"),
        ("<5", "is not a number"),
        ("inf", "is not a number"),
        ("1_000", "is not a number"),
        ("1e300", "too large"),
        ("0", "all demand is zero"),
    ],
)
def test_bad_weights_get_their_own_message(table, cell, said):
    assert said in refusal(demand, table("calls", cell))


@pytest.mark.parametrize(
    ("cells", "weights"),
    [
        (["1,234", "675"], [1234, 675]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1.234", "2.125"], [1.234, 2.125]),
        (["1,23,456", "１２"], [123456, 12]),
    ],
)
def test_the_column_or_the_coordinates_settle_the_decimal_mark(table, cells, weights):
    assert list(demand(table("weight", *cells)).table["weight"]) == weights


def test_a_doubtful_decimal_mark_asks_for_the_flag(table):
    path = table("population", "675", "1.234")
    assert "row 3: '1.234' in column 'population' is 1.234 with a decimal" in refusal(demand, path)
    assert list(demand(path, decimal="comma").table["weight"]) == [675, 1234]
    assert list(demand(path, decimal="point").table["weight"]) == [675, 1.234]


def test_other_columns_are_carried_as_numbers_or_as_typed(table):
    extras = demand(table("id;zip;tract;phone;age;age", "A;10005;007;+4912;2.5;7")).extras
    assert extras.iloc[0].to_dict() == {
        **{"zip": "10005", "tract": "007", "phone": "+4912"},
        **{"age": 2.5, "age (2)": 7},
    }
