"""The runners-up, the zones and the places that lose, as the map draws them."""

from dataclasses import replace
from itertools import combinations

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from playwright.sync_api import expect

import geomfl
from geomfl.output.map import drawing
from geomfl.output.map.as_folium import PlanMap
from geomfl.output.map.marks import marks_of
from geomfl.output.notation import Notation
from geomfl.planning.outcome import Losses, SlowerPlace
from geomfl.planning.study import Alternative, Placed
from tests.cli.running import DATA
from tests.output.outcomes import AWKWARD

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")


def choice(sites, stations, mean=4.0, within=0.8, wins=0.2, tied=False):
    added = tuple(Placed("new-1", AWKWARD[0], "", 45 + one / 100, -35) for one in sites)
    removed = tuple(Placed(f"E{one}", "", "", 45, -35 + one / 100) for one in stations)
    ids = tuple(one.id for one in removed)
    return Alternative(added, ids, removed, (), (), mean, 6, 9, {"4": within}, wins, tied)


def marks(outcome, *choices):
    return marks_of(replace(outcome.summary, alternatives=choices), Notation())


def test_choices_that_share_a_place_share_its_mark(outcome):
    picks = [(0, 0), (0, 1), (0, 2), (1, 0), (2, 3)]
    found = marks(outcome, *(choice([site], [station]) for site, station in picks))
    assert {(one["kind"], one["label"]) for one in found} == {
        *(("site", label) for label in ("A\N{EN DASH}C", "D", "E")),
        *(("closing", label) for label in ("A D", "B", "C", "E")),
    }


def test_a_mark_gives_the_cost_of_each_of_its_choices_and_its_wins(outcome):
    plan, second = choice([], [1], wins=0.55), choice([], [2], 4.02, 0.795, 0.45, tied=True)
    title, standing = marks(outcome, plan, second)[1]["tip"]
    assert title.startswith("Remove E2")
    assert all(
        part in standing for part in ("B (tied)", "+1.2 s", "\N{MINUS SIGN}0.5 points", "45")
    )


def test_many_places_that_all_choices_share_are_not_lettered(outcome):
    found = marks(outcome, choice(range(9), []), choice([*range(8), 20], []))
    assert [one["label"] for one in found] == ["A", "B"]
    assert marks(outcome, choice([1], [1])) == []


def test_a_tiny_place_that_loses_is_as_small_in_its_tip_as_in_its_row(outcome):
    place = SlowerPlace("Mill Lane", None, 45, -35, share=0.0001, before=3, after=5, most=2)
    lost = Losses(0.1, 1, 0.0001, 2, 2, 0, 0, 0, (place,))
    (mark,) = marks_of(replace(outcome.summary, losses=lost, alternatives=None), Notation())
    assert mark["tip"][1].startswith("Under 0.1 % of the demand")


def test_a_far_site_widens_the_first_view(outcome):
    summary = replace(outcome.summary, alternatives=(choice([0], []), choice([15], [])))
    usual, wider = (
        drawing.map_data(one).content["bounds"][1][0]
        for one in (outcome, replace(outcome, summary=summary))
    )
    assert usual < wider == 45.15


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    town = geomfl.Network.from_file(DATA / "town.osm.gz")
    options = {"add": 1, "remove": 4, "max_moves": 0, "zones": DATA / "wards.geojson"}
    plan = geomfl.plan(town, DATA / "fleet.csv", DATA / "demand.csv", **options)
    return plan, plan.save(tmp_path_factory.mktemp("study")) / "map.html"


@pytest.fixture
def page(study, open_page):
    page = open_page(study[1])
    page.wait_for_selector("[data-drawn]")
    return page


def boxes(page, selector):
    sides = """all => all.map(one => one.getBoundingClientRect())
        .map(box => [box.left, box.top, box.right, box.bottom])"""
    return [shapely.box(*box) for box in page.locator(selector).evaluate_all(sides)]


@pytest.mark.parametrize("on_paper", [False, True])
def test_every_mark_is_in_view_and_hides_no_other_marker(study, page, on_paper):
    if on_paper:
        page.emulate_media(media="print")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
    summary, (view,) = study[0].summary, boxes(page, ".folium-map")
    own, vehicles = boxes(page, ".mark .pin"), boxes(page, ".vehicle .pin")
    sites = {(one["lat"], one["lon"]) for each in summary["alternatives"] for one in each["added"]}
    assert page.locator(".mark .site").count() == len(sites)
    assert page.locator(".mark .loser").count() == len(summary["losses"]["places"]) > 0
    assert all(view.contains(box) and box.area > 100 for box in own)
    assert not any(one.intersects(other) for one, other in combinations(own, 2))
    assert not any(one.intersects(other) for one in own for other in vehicles)
    assert page.locator(".vehicle .notable").count() == 5


def test_a_station_to_close_is_marked_where_it_is_though_the_plan_moves_its_vehicle(
    outcome, open_page, tmp_path
):
    mover, stayer = (outcome.vehicles.iloc[row] for row in (6, 7))
    choices = tuple(
        replace(choice([], []), removed_from=(Placed(one.id, "", "", one.from_lat, one.from_lon),))
        for one in (stayer, mover)
    )
    studied = replace(outcome, summary=replace(outcome.summary, alternatives=choices))
    PlanMap(studied).save(tmp_path / "map.html")
    page = open_page(tmp_path / "map.html")
    page.wait_for_selector("[data-drawn]")
    (anchor,), (mark,) = (boxes(page, f".mark{part} >> nth=1") for part in ("", " .pin"))
    assert mover.moved and page.locator(".vehicle .marked").count() == 1
    assert mark.centroid.distance(shapely.Point(anchor.bounds[:2])) < 50
    page.locator(".mark .pin").last.hover()
    assert mover.id in page.inner_text(".tip b")


def test_a_row_of_the_panel_and_its_marks_lead_to_each_other(page):
    page.click("[data-choice='1']")
    for label in page.locator(".mark .chosen").all_inner_texts():
        assert "B" in label or label[:2] == "A\N{EN DASH}"
    assert page.locator(".mark .site.chosen").count() == 1
    page.locator(".mark .site.chosen").hover()
    expect(page.locator(".tip")).to_contain_text("of the trials")
    page.locator(".mark .loser").first.click()
    expect(page.locator("[data-loser='0']")).to_have_attribute("aria-current", "true")
    page.click("[data-loser='0']")
    page.wait_for_selector("[data-drawn=change]")
    expect(page.locator(".mark .loser.chosen")).to_be_in_viewport()


def test_zones_are_drawn_and_a_tooltip_names_the_one_that_holds_its_place(page):
    def picture():
        page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
        return page.evaluate("document.querySelector('canvas').toDataURL()")

    wards = gpd.read_file(DATA / "wards.geojson")
    for point in pd.read_csv(DATA / "demand.csv").sample(3, random_state=0).itertuples():
        name = wards["name"][wards.contains(shapely.Point(point.lon, point.lat))].item()
        page.evaluate(
            "at => void map_plan.fire('click', { latlng: L.latLng(at) })", [point.lat, point.lon]
        )
        expect(page.locator(".tip")).to_contain_text(f"Zone: {name}")
    with_zones = picture()
    page.uncheck("[name=zones]")
    assert picture() != with_zones


def test_intricate_zones_are_thinned_and_one_out_of_view_keeps_its_name(outcome, monkeypatch):
    monkeypatch.setattr(drawing, "MOST_ZONE_POINTS", 300)
    shapes = [shapely.Point(at).buffer(0.02, quad_segs=2000) for at in ((-35, 45), (-30, 40))]
    zones = pd.DataFrame({"zone": ["Here", "Far", "In no zone"], "shape": [*shapes, None]})
    drawn = drawing.map_data(replace(outcome, zones=zones)).content["zones"]
    assert drawn["names"] == ["Here", "Far"]
    assert len(drawn["lon"]) < 1000
