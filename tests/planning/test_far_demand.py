"""An estimated demand that lies mostly far beyond the fleet is the first thing that is said."""

import pytest

import geomfl
from tests.network.maps import Map
from tests.planning.towns import network_of, table

CORNER = table([(x, y) for x in range(0, 2000, 500) for y in range(0, 2000, 500)])


@pytest.fixture(scope="module")
def county(tmp_path_factory):
    """Streets 500 m apart, over 8 km by 8 km."""
    roads, steps = Map(), range(0, 8001, 500)
    for line in steps:
        roads.way(*((at, line) for at in steps)).way(*((line, at) for at in steps))
    return network_of(roads, tmp_path_factory.mktemp("county"))


def test_a_fleet_in_one_corner_is_told_so_first(county):
    summary = geomfl.evaluate(county, CORNER).summary
    # The corner and a kilometre around it are about 2.5 km by 2.5 km.
    assert summary["far_demand"] == {"share": pytest.approx(1 - 2.5**2 / 64, abs=0.02), "km": 1}
    assert summary["warnings"][0].startswith("The area looks too large for this fleet")
    assert "`boundary`" in summary["warnings"][0]


@pytest.mark.parametrize(
    "question",
    [
        lambda roads: geomfl.plan(roads, CORNER, max_moves=1),
        lambda roads: geomfl.size(roads, fleet=CORNER, target=30),
        lambda roads: geomfl.tradeoff(roads, CORNER, steps=2),
        lambda roads: geomfl.simulate(roads, CORNER, rate=1, days=1),
        lambda roads: geomfl.postings(roads, CORNER, busy=0.2),
    ],
    ids=["plan", "size", "tradeoff", "simulate", "postings"],
)
def test_every_question_warns_of_it_first(county, question):
    with pytest.warns(geomfl.GeomflWarning) as caught:
        question(county)
    assert "The area looks too large" in str(caught[0].message)


def test_it_is_not_said_of_a_depot_or_where_demand_or_sites_are_given(county):
    everywhere = table([(x, y) for x in (1000, 4000, 7000) for y in (1000, 4000, 7000)])
    for fleet, more in [
        (everywhere, {}),
        (CORNER[:1], {}),
        (table([(0, 0), (0, 0), (0, 100)]), {}),
        (CORNER, {"demand": everywhere}),
        (CORNER, {"candidates": everywhere}),
    ]:
        assert "far_demand" not in geomfl.evaluate(county, fleet, **more).summary


def test_manhattans_engines_are_told_of_new_jersey_unless_there_is_a_boundary(shared):
    roads, points = shared / "osm" / "manhattan.osm.gz", shared / "points"
    whole, island = (
        geomfl.evaluate(
            geomfl.Network.from_file(roads, **area), points / "manhattan_firehouses.csv"
        )
        for area in ({}, {"boundary": points / "manhattan_island.geojson"})
    )
    assert whole.summary["far_demand"]["share"] > 0.6
    assert "far_demand" not in island.summary
