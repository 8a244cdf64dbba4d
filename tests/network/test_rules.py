import pytest

from geomfl.network.rules.profile import FREE_FLOW, Profile
from geomfl.network.rules.road_rules import road_from_tags
from geomfl.network.rules.speed_limits import limit_kmh


@pytest.mark.parametrize(
    ("text", "kmh"),
    [
        *[("50", 50), ("50 km/h", 50), ("7,5", 7.5), ("30 mph", 48.28032), ("30mph", 48.28032)],
        *[("50;70", 50), ("70|50", 50), ("none;80", 80), ("RU:urban", 60), ("DE:urban", 50)],
        *[("DE:zone30", 30), ("DE:zone:30", 30), ("GB:zone20", 32.18688), ("walk", 7)],
    ],
)
def test_speed_limits_are_read_as_mappers_write_them(text, kmh):
    assert limit_kmh(text) == pytest.approx(kmh)


@pytest.mark.parametrize("text", ["", "none", "signals", "0", "-30", "500", "nan", "fast"])
def test_an_unusable_limit_gives_the_speed_of_the_class(text):
    road = road_from_tags({"highway": "residential", "maxspeed": text}, Profile())
    assert (road.forward_kmh, road.assumed_speed) == (30, True)


@pytest.mark.parametrize(
    ("tags", "speeds"),
    [
        ({}, (50, 50)),
        *[({"oneway": value}, (50, 0)) for value in ("yes", "1", "true", "Yes")],
        ({"oneway": "-1"}, (0, 50)),
        ({"oneway": "reversible"}, (0, 0)),
        ({"oneway": "alternating"}, (50, 50)),
        ({"junction": "roundabout"}, (50, 0)),
        ({"junction": "roundabout", "oneway": "no"}, (50, 50)),
        ({"highway": "motorway"}, (100, 0)),
        ({"highway": "motorway", "oneway": "no"}, (100, 100)),
        ({"maxspeed": "60", "maxspeed:backward": "40"}, (60, 40)),
        *[({"access": value}, (0, 0)) for value in ("no", "private", "agricultural;forestry")],
        ({"access": "destination"}, (50, 50)),
        ({"access": "no", "motor_vehicle": "yes"}, (50, 50)),
        ({"access": "yes", "motorcar": "no"}, (0, 0)),
        ({"motor_vehicle:backward": "no"}, (50, 0)),
        ({"area": "yes"}, (0, 0)),
        *[({"highway": name}, (0, 0)) for name in ("busway", "service", "footway", "proposed")],
    ],
)
def test_tags_decide_which_directions_are_open_and_how_fast(tags, speeds):
    road = road_from_tags({"highway": "primary"} | tags, FREE_FLOW)
    assert (road.forward_kmh, road.backward_kmh) == speeds


@pytest.mark.parametrize(
    ("tags", "stop"),
    [
        ({}, True),
        ({"bridge": "no"}, True),
        ({"bridge": "viaduct"}, False),
        ({"tunnel": "yes"}, False),
        ({"motorroad": "yes"}, False),
        ({"highway": "motorway"}, False),
        ({"highway": "primary_link"}, False),
    ],
)
def test_vehicles_stop_only_on_ordinary_streets(tags, stop):
    assert road_from_tags({"highway": "trunk"} | tags, Profile()).stop is stop


@pytest.mark.parametrize(
    ("text", "kmh", "free_flow_kmh"),
    [
        *[(f"{country}:rural", 100, 80) for country in ("DE", "AT")],
        *[(f"{country}:rural", 90, 80) for country in ("RU", "RO", "CZ")],
        *[("BE-BRU:urban", 30, 50), ("ZA:urban", 60, 50), ("XX:rural", 80, 80)],
    ],
)
def test_implicit_limits_follow_the_country_except_under_free_flow(text, kmh, free_flow_kmh):
    tags = {"highway": "primary", "maxspeed": text}
    speeds = [road_from_tags(tags, profile).forward_kmh for profile in (Profile(), FREE_FLOW)]
    assert speeds == [kmh, free_flow_kmh]
