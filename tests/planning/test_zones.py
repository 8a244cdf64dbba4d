"""Zones and losses equal a recomputation from the exported roads, and never flatter."""

import json
from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.stats import lognorm

import geomfl
from geomfl import GeomflError
from geomfl.network.scatter import LogNormal
from geomfl.output import loss_words
from geomfl.output.notation import Notation
from geomfl.planning.single_calls import LastArrivals
from geomfl.planning.waits import Waits
from geomfl.results import outcome_in
from tests.network.maps import Map, degrees
from tests.planning.towns import DEMAND, FLEET, network_of, table

DATA = Path(__file__).parents[2] / "data"
WARDS = DATA / "wards.geojson"
FILES, POSTS = (DATA / "fire.csv", DATA / "demand.csv"), {"candidates": DATA / "posts.csv"}
STATES = ("before", "after")


@pytest.fixture(scope="module")
def exported(town, tmp_path_factory):
    edges = gpd.read_file(town.save(tmp_path_factory.mktemp("roads") / "a.gpkg"), layer="edges")
    return nx.from_pandas_edgelist(edges, "u", "v", "minutes", nx.MultiDiGraph)


def box(west, south, east, north):
    return shapely.box(*degrees(west, south), *degrees(east, north))


def zones_of(**shapes):
    return gpd.GeoDataFrame({"name": list(shapes)}, geometry=list(shapes.values()), crs=4326)


def words(plan, part, on_page=True):
    section = part(outcome_in(plan).summary, Notation(on_page=on_page))
    return " ".join([section.lead, *map(" ".join, section.rows), *section.remarks])


def recomputed(plan, exported, scatter):
    """Each demand point's minutes by networkx, and its chance of being within 4 by scipy."""
    points, fleet = plan.demand.copy(), plan.vehicles
    removed = outcome_in(plan).removed["node"]
    posts = {"before": [*fleet["from_node"][~fleet["added"]], *removed], "after": fleet["node"]}
    for state in STATES:
        drives = nx.multi_source_dijkstra_path_length(exported, set(posts[state]), weight="minutes")
        points[state] = minutes = points["node"].map(drives).astype(float)
        usual = minutes.clip(lower=1e-9) * np.exp(-(scatter**2) / 2)
        points[f"in_{state}"] = lognorm.cdf(4, scatter, scale=usual) if scatter else minutes <= 4
    return points.astype({f"in_{state}": float for state in STATES})


@pytest.mark.parametrize(
    "options", [{"add": 1, "remove": 5, "max_moves": 0}, {"remove": 4, "scatter": 0.3}]
)
def test_zones_and_losses_equal_a_recomputation(town, exported, options, tmp_path):
    plan = geomfl.plan(town, *FILES, zones=WARDS, target=4, **POSTS, **options)
    points, scatter = recomputed(plan, exported, options.get("scatter", 0)), options.get("scatter")
    written = pd.read_csv(plan.save(tmp_path) / "zones.csv").set_index("zone")
    wards = gpd.read_file(WARDS)
    assert written.index.tolist() == plan.zones["zone"].tolist() == wards["name"].tolist()
    for name, own in points.sjoin(wards).groupby("name"):
        row, weight = written.loc[name], own["weight"]
        assert row["demand"] == pytest.approx(weight.sum())
        for state in STATES:
            assert row[f"mean_{state}"] == pytest.approx(np.average(own[state], weights=weight))
            share = np.average(own[f"in_{state}"], weights=weight)
            assert row[f"within_4_{state}"] == pytest.approx(share, abs=1e-5)
            if scatter:
                usual = own[state].clip(lower=1e-9) * np.exp(-(scatter**2) / 2)
                chance = lognorm.cdf(row[f"p90_{state}"], scatter, scale=usual)
                assert np.average(chance, weights=weight) == pytest.approx(0.9, abs=1e-4)
            else:
                p90 = np.quantile(own[state], 0.9, weights=weight, method="inverted_cdf")
                assert row[f"p90_{state}"] == pytest.approx(p90)

    lost, share = plan.summary["losses"], points["weight"] / points["weight"].sum()
    rise, fall = points["after"] - points["before"], points["in_before"] - points["in_after"]
    slower = rise > 5 / 60
    expected = {
        "demand": points["weight"][slower].sum(),
        "share": share[slower].sum(),
        "mean": np.average(rise[slower], weights=share[slower]),
        "most": rise.max(),
        "quicker": share[rise < -5 / 60].sum(),
        "out_of_time": share @ fall.clip(lower=0),
        "into_time": share @ (-fall).clip(lower=0),
    }
    assert {name: lost[name] for name in expected} == pytest.approx(expected, abs=1e-5)
    places = pd.DataFrame(lost["places"])
    assert places["most"].max() == pytest.approx(rise.max())
    assert places["share"].sum() <= lost["share"] + 1e-9
    assert (places["after"] > places["before"]).all()
    assert places["street"].is_unique
    assert set(places["zone"]) <= set(wards["name"])


@pytest.mark.parametrize(
    "options",
    [
        {"capacity": 25},
        {"capacity": 25, "scatter": 0.3, "turnout": 1},
        {"needs": "2 ENGINE + 1 TRUCK"},
        {"needs": "2 ENGINE + 1 TRUCK", "scatter": 0.3},
        {"metric": "length"},
        {"busy": 0.3},
    ],
    ids=str,
)
def test_zones_add_up_to_the_summary_under_every_model(town, options):
    plan = geomfl.plan(town, *FILES, zones=WARDS, target=[3, 5], move_weight=0, **POSTS, **options)
    zones, summary = plan.zones, plan.summary
    figures = {
        one: summary["busy"][one]["all_free"] for one in STATES if summary["busy"]
    } or summary
    assert zones["demand"].sum() == pytest.approx(summary["demand"])
    for state in STATES:
        whole = {f"within_{target}": share for target, share in figures[state]["within"].items()}
        for name, value in (whole | {"mean": figures[state]["mean"]}).items():
            found = np.average(zones[f"{name}_{state}"], weights=zones["demand"])
            assert found == pytest.approx(value, rel=1e-6)
    lost, gain = (
        summary["losses"],
        figures["after"]["within"]["3"] - figures["before"]["within"]["3"],
    )
    assert lost["into_time"] - lost["out_of_time"] == pytest.approx(gain, abs=1e-6)
    assert lost["share"] + lost["quicker"] > 0
    assert zones["slower"] @ zones["demand"] == pytest.approx(lost["demand"])
    said = [words(plan, loss_words.zones), words(plan, loss_words.losses), *zones["note"]]
    assert {"flatter" in one for one in said} == {"busy" in options}


def test_a_full_alarms_mean_rises_if_a_vehicle_that_was_seldom_last_comes_later():
    """Its usual time is the same, but either of two vehicles that are level may be the late one."""
    trips, scatter = np.array([[4.0, 1.0], [4.0, 4.0], [9.0, 0.0]]), LogNormal(0.3)
    calls = LastArrivals((scatter, scatter), np.zeros((3, 2)), trips, np.full(3, 1 / 3))
    luck = np.random.default_rng(0).lognormal(-(0.3**2) / 2, 0.3, (200_000, 1, 2))
    waits = Waits(np.arange(3), np.ones(3), trips.max(axis=1), calls)
    assert waits.means == pytest.approx((luck * trips).max(axis=2).mean(axis=0), rel=0.003)


def test_a_plan_that_only_adds_says_that_nobody_loses(grid):
    plan = geomfl.plan(grid, FLEET, DEMAND, add=1, max_moves=0)
    assert (plan.summary["losses"]["most"], plan.summary["losses"]["places"]) == (0, [])
    assert words(plan, loss_words.losses).startswith("Nobody gets slower. ")
    assert plan.zones is None
    assert "losses" not in geomfl.evaluate(grid, FLEET, DEMAND).summary


def test_demand_on_a_border_counts_once_and_that_in_no_zone_has_a_row(grid):
    zones = zones_of(
        west=box(-50, 250, 300, 650), east=box(300, 0, 700, 400), park=box(400, 500, 450, 550)
    )
    plan = geomfl.evaluate(grid, FLEET, DEMAND, zones=zones)
    demand = plan.zones.set_index("zone")["demand"].to_dict()
    assert demand == {"west": 3, "east": 4, "park": 0, "In no zone": 3}
    assert plan.zones["mean_after"].isna().tolist() == [False, False, True, False]
    assert "30.0 % of the demand lies in no zone" in " ".join(plan.summary["warnings"])
    assert "There is no demand in park." in words(plan, loss_words.zones)


def test_a_zone_that_is_named_by_a_number_is_not_read_as_a_figure(grid):
    plan = geomfl.evaluate(grid, FLEET, DEMAND, zones=zones_of(**{"7": box(-50, -50, 750, 750)}))
    assert plan.zones["zone"].tolist() == ["7"]
    assert words(plan, loss_words.zones).split()[:3] == ["Zone", "7", "100"]


def test_a_hole_is_no_part_of_a_zone_and_an_overlap_is_part_of_both(grid):
    town, middle = box(-50, -50, 750, 750), box(250, 250, 350, 350)
    plan = geomfl.evaluate(grid, FLEET, DEMAND, zones=zones_of(ring=town - middle, middle=middle))
    assert plan.zones["demand"].tolist() == [9, 1]
    assert "overlap" not in " ".join(plan.summary["warnings"])
    plan = geomfl.evaluate(grid, FLEET, DEMAND, zones=zones_of(town=town, middle=middle))
    assert plan.zones["demand"].tolist() == [10, 1]
    assert "'town' and 'middle' overlap. 10.0 %" in " ".join(plan.summary["warnings"])
    assert "overlap" in words(plan, loss_words.zones)


def test_a_spread_polygon_is_shared_among_its_zones(grid):
    demand = gpd.GeoDataFrame({"calls": [10]}, geometry=[box(0, 0, 700, 700)], crs=4326)
    zones = zones_of(west=box(-50, -50, 350, 750), east=box(350, -50, 750, 750))
    plan = geomfl.evaluate(grid, FLEET, demand, zones=zones, spread=True)
    assert plan.zones["demand"].tolist() == pytest.approx([5, 5], rel=0.05)


def test_a_zone_that_is_cut_off_looks_worse(tmp_path):
    roads = Map().grid(3).grid(3, x=2000).way((200, 100), (2000, 100), bridge="yes")
    network, fleet = network_of(roads, tmp_path), table([(100, 100)])
    demand = table([(0, 0), (200, 200), (2000, 0), (2200, 200), (9000, 0)], calls=[5, 3, 1, 2, 7])
    zones = zones_of(
        main=box(-50, -50, 100, 300),
        both=box(100, -50, 2100, 300),
        isle=box(2100, -50, 2300, 300),
        sea=box(8000, -50, 9900, 300),
    )
    open_, shut = (
        geomfl.evaluate(network, fleet, demand, zones=zones, target=30, closures=closures)
        for closures in (None, table([(1000, 100)]))
    )
    assert open_.zones["within_30_after"][:3].tolist() == [1, 1, 1]
    written = pd.read_csv(shut.save(tmp_path / "shut") / "zones.csv")
    assert written["demand"].tolist() == [5, 4, 2, 0]
    assert written["off_roads"].tolist() == [0, 0, 0, 7]
    assert (
        written["within_30_after"][:3].tolist() == written["reached"][:3].tolist() == [1, 0.75, 0]
    )
    assert np.isinf(written[["mean_after", "p90_after"]]).sum().tolist() == [1, 2]
    assert written["note"].str.contains("(?i)cut off", na=False).tolist() == [0, 1, 1, 0]
    section = loss_words.zones(outcome_in(shut).summary, Notation())
    assert section.lead.startswith("No vehicle can reach the demand in isle by road.")
    assert [row[0] for row in section.rows] == ["isle", "both (25.0 % cut off)", "main"]
    assert section.rows[0][2:] == ["cut off", "cut off", "0 %"]
    assert loss_words.zone_rows(outcome_in(shut).summary, Notation()) == [2, 1, 0]


@pytest.mark.parametrize(
    ("zones", "fault"),
    [
        (zones_of(far=box(50_000, 0, 51_000, 700)), "no zone holds any of the demand"),
        (DEMAND, "holds no polygon"),
    ],
)
def test_zones_that_cannot_be_meant_are_refused(grid, zones, fault):
    with pytest.raises(GeomflError, match=fault):
        geomfl.plan(grid, FLEET, DEMAND, zones=zones)


def test_a_sizing_has_zones_too(grid, tmp_path):
    sizing = geomfl.size(grid, DEMAND, target=1, zones=zones_of(all=box(-50, -50, 750, 750)))
    (row,) = pd.read_csv(sizing.save(tmp_path / "out") / "zones.csv").itertuples()
    assert row.mean_after == pytest.approx(sizing.summary["after"]["mean"])


def test_only_geomfls_own_zone_files_are_replaced_or_taken_away(grid, tmp_path):
    folder, zones = tmp_path / "out", zones_of(all=box(-50, -50, 750, 750))
    zoned, plain = (geomfl.evaluate(grid, FLEET, DEMAND, zones=one) for one in (zones, None))
    zoned.save(folder)
    again = geomfl.evaluate(grid, FLEET, DEMAND, zones=folder / "zones.geojson")
    assert again.zones["zone"].tolist() == ["all"]
    with pytest.raises(GeomflError, match=r"zones.geojson is an input"):
        again.save(folder)
    plain.save(folder)
    assert not list(folder.glob("zones.*"))
    assert "zones" not in gpd.list_layers(folder / "plan.gpkg")["name"].tolist()

    (folder / "zones.csv").write_text("mine")
    plain.save(folder)
    with pytest.raises(GeomflError, match=r"zones.csv is no part of the plan"):
        zoned.save(folder)
    assert (folder / "zones.csv").read_text() == "mine"
    zones.to_file(folder / "plan.gpkg", layer="zones")
    with pytest.raises(GeomflError, match="holds 'zones', which geomfl did not write"):
        plain.save(folder)


def test_removed_vehicles_are_a_layer_with_their_own_columns(grid, tmp_path):
    fleet = table([(0, 0), (300, 300), (700, 300)], id=["a", "b", "c"], crew=[4, 5, 6])
    plan = geomfl.plan(grid, fleet, DEMAND, remove=1, max_moves=0)
    (found,) = json.loads((plan.save(tmp_path / "out") / "removed.geojson").read_text())["features"]
    assert (found["properties"]["id"], found["properties"]["crew"]) == ("a", 4)
    assert found["geometry"]["coordinates"] == pytest.approx(degrees(0, 0))
