import json
import re
from dataclasses import replace

import folium
import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import geomfl
from geomfl import Network
from geomfl.output.map import drawing
from geomfl.output.map.as_folium import PlanMap
from geomfl.output.map.roster import labels_of
from geomfl.output.map.tiles import tile_layer
from geomfl.output.plan_folder import save_plan
from tests.cli.running import DATA
from tests.output.outcomes import AWKWARD, outcome_of


def drawn(page, view="after"):
    page.wait_for_selector(f"[data-drawn={view}]")
    return page


def picture(page):
    return page.evaluate("document.querySelector('canvas').toDataURL()")


def pixel(page, lat, lon):
    script = """place => {
        const box = map_plan.getContainer().getBoundingClientRect();
        const { x, y } = map_plan.latLngToContainerPoint(place);
        return [box.left + x, box.top + y];
    }"""
    return page.evaluate(script, [lat, lon])


def sees(page, lat, lon):
    return page.evaluate("place => map_plan.getBounds().contains(place)", [lat, lon])


@pytest.fixture
def page(open_page, saved):
    return drawn(open_page(saved / "map.html"))


def test_the_switch_gives_three_pictures_each_with_its_legend(page):
    pictures = set()
    for view, caption in [("before", "before the"), ("change", "slower"), ("after", "after the")]:
        page.click(f"[data-view={view}]")
        pictures.add(picture(drawn(page, view)))
        assert caption in page.inner_text(".legend")
    assert len(pictures) == 3
    assert "OpenStreetMap" in page.inner_text(".leaflet-control-attribution")


def test_a_click_on_a_move_zooms_to_it(page, outcome):
    moves = outcome.vehicles[outcome.vehicles["moved"]]
    row = moves["move_km"].idxmin()
    zoom = page.evaluate("map_plan.getZoom()")
    page.click(f"[data-vehicle='{row}']")
    assert page.evaluate("map_plan.getZoom()") > zoom
    assert sees(page, *moves.loc[row, ["lat", "lon"]])
    assert sees(page, *moves.loc[row, ["from_lat", "from_lon"]])
    expect(page.locator(".vehicle .chosen")).to_have_count(2)


def test_each_vehicle_can_be_picked_even_at_a_depot_and_is_named_as_typed(page):
    page.click("[data-view=before]")
    for row, name in enumerate(AWKWARD):
        drawn(page, "before").locator(".vehicle .pin").nth(row).click()
        assert page.locator(".tip b").inner_text() == name
        assert page.locator("[aria-current=true] .name").text_content() == name


def test_the_panel_shows_streets_place_and_warnings_as_typed(page, outcome):
    for row, move in outcome.vehicles.query("moved").iterrows():
        shown = page.inner_text(f"[data-vehicle='{row}'] .where")
        assert shown == f"{move['from_street']} → {move['street']}"
    assert page.locator(".notices .typed").all_inner_texts() == AWKWARD
    assert page.title().endswith(AWKWARD[0])
    assert page.locator("img").count() == 0


def test_the_panel_states_the_figures_and_the_proof(page, outcome):
    mean = page.inner_text(".figures tbody tr")
    for own in (outcome.summary.before, outcome.summary.after):
        assert "{}:{:02}".format(*divmod(round(60 * own.mean), 60)) in mean
    assert page.inner_text("h1") == "Move 6 of 11 vehicles."
    assert "within 0.13 % of the best possible" in page.inner_text("#method .proof")


def test_the_worst_place_is_listed_and_its_tooltip_gives_its_time(page, outcome):
    worst = outcome.demand.loc[outcome.demand["after"].idxmax()]
    page.uncheck("[name=routes]")
    page.click(".worst button")
    tip = page.inner_text(".tip")
    assert worst["id"] in tip
    assert worst["vehicle"] in tip
    minutes, seconds = map(int, re.search(r"After: (\d+):(\d\d)", tip).groups())
    assert minutes + seconds / 60 == pytest.approx(worst["after"], abs=0.02)


def test_a_street_has_a_tooltip_with_its_name_as_typed(page, outcome):
    edges = outcome.graph.edges
    lon, lat = edges.shape[edges.shape_start[np.argmax(edges.km)] + 1]
    page.uncheck("[name=routes]")
    page.evaluate("place => void map_plan.setView(place, 18, { animate: false })", [lat, lon])
    page.mouse.move(*pixel(page, lat, lon))
    assert page.inner_text(".tip b") in AWKWARD


def test_demand_that_was_left_out_can_be_found_and_says_why(page):
    assert not sees(page, 45.2, -35.0)
    page.click("#show-left-out")
    page.mouse.move(*pixel(page, 45.2, -35.0))
    expect(page.locator(".tip")).to_contain_text("Left out: too far from any road")


def test_the_time_scale_darkens_at_each_step_so_hue_is_not_needed(page):
    styles = (
        page.locator(".scale")
        .first.locator("li")
        .evaluate_all("items => items.map(item => getComputedStyle(item).backgroundColor)")
    )
    light = (np.array([re.findall(r"\d+", style) for style in styles], float) / 255) ** 2.2
    lightness = 116 * np.cbrt(light @ [0.2126, 0.7152, 0.0722])
    assert np.diff(lightness).max() < -5


def test_a_phone_needs_no_sideways_scroll_and_returns_to_the_map(open_page, saved):
    page = drawn(open_page(saved / "map.html", width=360, height=700))
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.locator(".list button:visible").last.click()
    expect(page.locator(".folium-map")).to_be_in_viewport(ratio=0.99)


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_it_prints_as_a_study_whose_first_sheet_the_map_fills(open_page, outcome, paper, tmp_path):
    settings = {**outcome.summary.settings, "title": " ".join(AWKWARD * 2)[:200]}
    titled = replace(outcome, summary=replace(outcome.summary, settings=settings))
    PlanMap(titled).save(tmp_path / "map.html")
    page = drawn(open_page(tmp_path / "map.html"))
    assert page.text_content("h1") == settings["title"]
    zoom = page.evaluate("map_plan.getZoom()")
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 2
    assert page.evaluate("map_plan.getZoom()") == pytest.approx(zoom)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    legend = page.locator(".legend").bounding_box()
    assert 250 < (legend["y"] + legend["height"]) * 25.4 / 96 <= 256


def test_an_evaluation_has_no_switch_or_proof_and_admits_its_estimate(open_page, saved_still):
    page = drawn(open_page(saved_still / "map.html"))
    assert page.locator(".switch, .proof").count() == 0
    assert "estimated demand" in page.inner_text("header")
    assert page.locator(".vehicle .stays").count() == len(AWKWARD)


def test_one_vehicle_on_its_only_demand_point_still_draws(open_page, town, demand, tmp_path):
    save_plan(outcome_of(town, demand[["id", "lat", "lon"]][:1], demand[:1]), tmp_path)
    assert drawn(open_page(tmp_path / "map.html")).inner_text("h1") == "No move is worth its drive."


def test_folium_markers_and_popups_can_be_added_offline(open_page, outcome, tmp_path):
    chart = PlanMap(outcome)
    folium.Marker([45.0, -35.0], popup="Town hall").add_to(chart)
    chart.save(tmp_path / "map.html")
    page = drawn(open_page(tmp_path / "map.html"))
    page.locator("img.leaflet-marker-icon").dispatch_event("click")
    expect(page.locator(".leaflet-popup")).to_contain_text("Town hall")


def test_tiles_are_asked_of_the_given_server_only(open_page, outcome, tmp_path):
    PlanMap(outcome, "https://tiles.invalid/{z}/{x}/{y}.png").save(tmp_path / "map.html")
    drawn(open_page(tmp_path / "map.html"))
    assert {fault.split("/")[2] for fault in open_page.faults if "//" in fault} == {"tiles.invalid"}
    open_page.faults.clear()


@pytest.mark.parametrize("tiles", ["no such map", "CartoDB Positron", "MapBox"])
def test_the_tiles_that_a_refusal_recommends_are_accepted(tiles):
    with pytest.raises(geomfl.GeomflError) as caught:
        tile_layer(tiles)
    offered = re.findall(r'"([^"]+)"|(https://\S+\w)', str(caught.value))
    assert len(offered) > 1
    assert all("{z}" in tile_layer(name or address)["url"] for name, address in offered)


@pytest.mark.parametrize("tiles", ["no such map", "https://tiles.invalid/a.png", "Jawg Streets"])
def test_tiles_that_could_not_show_are_refused(tiles):
    with pytest.raises(geomfl.GeomflError, match="`tiles`"):
        tile_layer(tiles)


def test_a_thinned_map_says_so(outcome, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(drawing, "MOST_STREETS", 500)
    monkeypatch.setattr(drawing, "MOST_DEMAND_POINTS", 50)
    caplog.set_level("INFO", "geomfl")
    save_plan(outcome, tmp_path)
    html = (tmp_path / "map.html").read_text("utf-8")
    assert [note in html for note in caplog.messages] == [True, True]
    assert len(json.loads(re.search(r'"ids":(\[.*?\])', html)[1])) == 50


def test_the_same_plan_gives_the_same_page(outcome, saved, tmp_path):
    summary = replace(outcome.summary, settings={**outcome.summary.settings, "threads": 1})
    save_plan(replace(outcome, summary=summary), tmp_path)
    assert (tmp_path / "map.html").read_bytes() == (saved / "map.html").read_bytes()


def test_greater_porto_draws_from_under_ten_megabytes(open_page, shared, tmp_path):
    graph = Network.from_file(shared / "osm" / "porto_metro.osm.pbf").graph
    nodes = graph.nodes
    points = pd.DataFrame({"id": nodes.osm_id.astype(str), "lat": nodes.lat, "lon": nodes.lon})
    fleet = pd.read_csv(shared / "points" / "porto_metro_fleet_100.csv")
    outcome = outcome_of(graph, fleet, points[nodes.candidate].assign(weight=1.0))
    PlanMap(outcome).save(tmp_path / "map.html")
    assert (tmp_path / "map.html").stat().st_size < 10e6
    assert drawn(open_page(tmp_path / "map.html")).locator(".vehicle").count() == 100


@pytest.mark.parametrize(
    ("ids", "labels"),
    [
        (["12", "7", "30412345"], ["12", "7", "30412345"]),
        (["Engine 54/Ladder 4", "Heavy rescue", "Motorcycle"], ["E54", "HR", "Mot"]),
        (["Engine 7", "Escort 7", "M-1"], ["En7", "Es7", "M-1"]),
        (["Station 3-1", "Station 3-2"], ["S3-1", "S3-2"]),
        (["Medic one", "medic one"], ["Medic one", "medic one"]),
    ],
)
def test_a_label_is_the_id_or_a_short_form_that_no_other_has(ids, labels):
    assert labels_of(ids) == labels


def test_markers_carry_ids_and_moves_are_listed_in_their_order(open_page, tmp_path):
    fleet = pd.read_csv(DATA / "fleet.csv").assign(id=[f"{90 - 7 * n}" for n in range(8)])
    network = Network.from_file(DATA / "town.osm.gz")
    plan = geomfl.plan(network, fleet, DATA / "demand.csv", add=1, remove=1, max_moves=3)
    page, vehicles = drawn(open_page(plan.save(tmp_path) / "map.html")), plan.vehicles

    def markers(kind):
        return sorted(page.locator(f".vehicle .pin.{kind}").all_inner_texts())

    moved = [one["id"] for one in plan.summary["first_moves"]]
    assert markers("moved") == sorted(vehicles.query("moved").id)
    assert markers("stays") == sorted(vehicles.query("not moved and not added").id)
    assert (markers("added"), markers("removed")) == (["new-1"], plan.summary["removed"])
    assert page.locator(".list .pin.moved").all_inner_texts() == moved
    page.click("[data-view=before]")
    drawn(page, "before")
    assert markers("added") == []
    for row in ("0", "7", "8"):
        page.evaluate(f"document.querySelector('[data-vehicle=\"{row}\"]').click()")
        expect(page.locator(f"[data-vehicle='{row}']")).to_have_attribute("aria-current", "true")
