"""The colours mean pass or fail, to every reader, on the map and on the desk."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest

import geomfl
from geomfl.output import scales
from geomfl.output.map.as_folium import PlanMap
from geomfl.output.map.legend import colours_caveat
from geomfl.output.map.packing import SCALES, pack, pack_costs
from geomfl.output.notation import Notation
from geomfl.output.templates import asset
from geomfl.planning.outcome import Busy
from tests.cli.running import DATA
from tests.network.maps import Map
from tests.planning.towns import network_of, table

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
# The last three are those of Machado, Oliveira and Fernandes (2009), at full severity.
SIGHTS = {
    "usual": np.eye(3),
    "grey": np.tile(TO_XYZ[1], (3, 1)),
    "protanopia": [
        [0.152286, 1.052583, -0.204868],
        [0.114503, 0.786281, 0.099216],
        [-0.003882, -0.048116, 1.051998],
    ],
    "deuteranopia": [
        [0.367322, 0.860646, -0.227968],
        [0.280085, 0.672501, 0.047413],
        [-0.011820, 0.042940, 0.968881],
    ],
    "tritanopia": [
        [1.255528, -0.076749, -0.178779],
        [-0.078411, 0.930809, 0.147602],
        [0.004733, 0.691367, 0.303900],
    ],
}
# A disc covers its pixels. A thin line covers about two thirds, of the land or of what is outside.
STROKES = [(1, "#ffffff"), (2 / 3, "#ffffff"), (2 / 3, "#f0f2f5")]


def rgb(colour):
    return np.array(list(bytes.fromhex(colour[1:])))


def seen(colours, sight, cover, ground):
    """The colours in CIELAB, in which a difference of about 2.3 can just be noticed."""
    mixed = (cover * np.array(list(map(rgb, colours))) + (1 - cover) * rgb(ground)) / 255
    linear = np.where(mixed <= 0.04045, mixed / 12.92, ((mixed + 0.055) / 1.055) ** 2.4)
    xyz = np.clip(linear @ np.transpose(SIGHTS[sight]), 0, 1) @ TO_XYZ.T / TO_XYZ.sum(axis=1)
    x, y, z = np.where(xyz > 216 / 24389, np.cbrt(xyz), xyz * 841 / 108 + 4 / 29).T
    return np.column_stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def least_difference(colours):
    return min(np.linalg.norm(one - other) for one, other in combinations(colours, 2))


@pytest.mark.parametrize("sight", SIGHTS)
@pytest.mark.parametrize(("cover", "ground"), STROKES)
def test_slower_is_darker_and_the_step_at_the_target_is_the_strongest(sight, cover, ground):
    order = [scales.BACKDROP, *scales.RESPONSE_COLOURS, scales.OUT_OF_REACH]
    colours = seen(order, sight, cover, ground)
    darker, steps = -np.diff(colours[:, 0]), np.linalg.norm(np.diff(colours, axis=0), axis=1)
    assert darker.min() > 4
    assert least_difference(colours) > (4.6 if sight == "grey" else 6)
    assert darker.argmax() == steps.argmax() == 1 + scales.AT_TARGET
    assert steps.max() > 1.5 * np.sort(steps)[-2]


@pytest.mark.parametrize("sight", SIGHTS)
@pytest.mark.parametrize(("cover", "ground"), STROKES)
def test_those_who_lose_are_darker_than_all_who_do_not(sight, cover, ground):
    colours = seen([*scales.CHANGE_COLOURS, scales.OUT_OF_REACH], sight, cover, ground)
    assert least_difference(colours) > (4.6 if sight == "grey" else 8)
    assert colours[3:, 0].max() < colours[:3, 0].min() - 9


@pytest.mark.parametrize(
    ("targets", "steps"),
    [
        ([4, 8], [3, 4, 6, 8]),
        (["5"], [3.75, 5, 7.5, 10]),
        ([4, 5, 6], [3, 4, 5, 8]),
        ([4, 30], [3, 4, 6, 30]),
        ([8, 4], [4, 8, 12, 16]),
        ([4, 4], [3, 4, 6, 8]),
    ],
)
def test_the_steps_hold_the_first_two_targets(targets, steps):
    assert scales.response_steps(targets) == steps


@pytest.mark.parametrize("target", [4, 4.333, 0.07, 5.9999])
def test_packing_takes_no_response_across_the_target(target):
    last = int(np.floor(round(target * SCALES["stepsPerUnit"], 6)))
    costs = target * np.array([1, 1 + 5e-7, 1 + 3e-6, np.inf])
    assert pack_costs(costs, [target]) == pack(np.array([last, last, last + 1, -1]))


def pixels(page, colours, canvas="canvas"):
    """How many pixels of the map have each of these colours."""
    page.wait_for_selector("[data-drawn]")
    script = """(canvas, colours) => {
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        const wanted = new Uint32Array(new Uint8Array(colours.flat()).buffer);
        const painted = new Uint32Array(data.buffer);
        return [...wanted].map(colour => painted.filter(one => one === colour).length);
    }"""
    opaque = [[*rgb(one).tolist(), 255] for one in colours]
    return np.array(page.locator(canvas).evaluate(script, opaque))


@pytest.fixture
def shown(open_page, tmp_path):
    def show(plan):
        plan.map().save(tmp_path / "map.html")
        return open_page(tmp_path / "map.html", 800, 500)

    return show


def test_a_town_that_just_meets_its_target_has_no_late_colour(shown, tmp_path):
    corners = list(product((0, 100, 200), repeat=2))
    given = network_of(Map().grid(3), tmp_path), table([(0, 0)]), table(corners)
    longest = geomfl.evaluate(*given).summary["after"]["max"]
    for target, is_late in ((longest, False), (longest - 1e-4, True)):
        plan = geomfl.evaluate(*given, target=target)
        painted = pixels(shown(plan), scales.RESPONSE_COLOURS)
        assert (plan.demand["after"].max() > target * (1 + 1e-6)) == is_late
        assert painted[:2].all()
        assert painted[2:].any() == is_late


def test_streets_that_are_cut_off_are_black_and_no_others(shown, tmp_path):
    roads, demand = network_of(Map().grid(3).grid(3, x=600), tmp_path), [(0, 100), (700, 100)]
    for fleet, is_cut_off in (([(0, 0)], True), ([(0, 0), (600, 0)], False)):
        page = shown(geomfl.evaluate(roads, table(fleet), table(demand)))
        assert (pixels(page, [scales.OUT_OF_REACH])[0] > 500) == is_cut_off
        assert ("Out of reach" in page.inner_text(".legend")) == is_cut_off


def test_the_legend_says_in_time_and_late_in_minutes_and_seconds(shown):
    town = geomfl.Network.from_file(DATA / "town.osm.gz")
    page = shown(geomfl.evaluate(town, DATA / "fleet.csv", target=4.5, scatter=0.3))
    assert page.locator(".sides b").all_inner_texts() == ["in time", "late"]
    assert page.inner_text(".scale ol").split() == ["3:22", "4:30", "6:45", "9:00"]
    assert "some trips take longer" in page.inner_text(".legend")
    assert page.inner_text(".leaflet-control-scale").endswith("m")


def test_imperial_units_reach_the_legend_the_tooltips_and_the_scale_bar(shown):
    town = geomfl.Network.from_file(DATA / "town.osm.gz")
    options = {"metric": "length", "target": 3.218688, "units": "imperial", "max_moves": 1}
    plan = geomfl.plan(town, DATA / "fleet.csv", DATA / "demand.csv", **options)
    page = shown(plan)
    assert page.locator(".cost li span").all_inner_texts()[:4] == ["1.5 mi", "2 mi", "3 mi", "4 mi"]
    assert page.inner_text(".leaflet-control-scale").endswith(("mi", "ft"))
    page.hover(".vehicle .moved")
    assert f"{plan.vehicles['move_km'].max() / 1.609344:.1f} mi" in page.inner_text(".tip")


def test_only_scatter_or_a_load_brings_a_caveat(outcome, open_page, tmp_path):
    PlanMap(outcome).save(tmp_path / "map.html")
    assert open_page(tmp_path / "map.html").locator(".colours-caveat").count() == 0
    busy = Busy(0.4, 1, 45, "formula", "", None, None)
    overloaded = replace(outcome.summary, busy=replace(busy, overloaded=True))
    assert colours_caveat(overloaded).startswith("The fleet is overloaded")
    caveat = colours_caveat(replace(outcome.summary, busy=busy))
    assert "all vehicles free" in caveat and "may be busy" in caveat and "trips" not in caveat


@pytest.mark.parametrize(
    ("unit", "units"), [("min", "metric"), ("km", "metric"), ("km", "imperial")]
)
def test_the_scripts_write_a_response_as_python_does(browser, unit, units):
    notation = Notation(unit, units)
    values = [0.0, 4.0, 4.001, 3.999, 59.999, *np.random.default_rng(0).uniform(0, 90, 200)]
    own = {"unit": unit, "lengthUnit": notation.length_unit, "perKm": notation.per_km}
    with browser.new_page() as page:
        page.add_script_tag(content=asset("tips.js"))
        script = "([own, values]) => values.map(value => responseText(own, value, 4))"
        written = page.evaluate(script, [own, values])
    assert written == [notation.response(value, 4) for value in values]
