"""The budget questions on the demo town, as a planner asks them, checked from the export."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.cli.running import DATA, TOWN, Export, geomfl, layer, summary_of


@pytest.fixture(scope="module")
def roads(tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / "town.gpkg"
    geomfl("network", *TOWN[:2], "--out", path)
    return Export(path)


@pytest.mark.parametrize("more", [[], ["--move-cost", 5], ["--add", 1, "--remove", 2]])
def test_a_gain_is_the_rise_in_the_total_when_that_vehicle_alone_is_put_back(roads, more, tmp_path):
    said = geomfl("plan", *TOWN, *more, "--out", tmp_path).out
    vehicles, demand = layer(tmp_path, "vehicles"), layer(tmp_path, "demand")
    points, price = (
        roads.index.get_indexer(demand.node),
        summary_of(tmp_path)["settings"]["move_cost"],
    )
    from_start = roads.minutes_from(vehicles.from_node)

    def total(nodes):
        drive = from_start[np.arange(len(nodes)), roads.index.get_indexer(nodes)]
        moves = vehicles.cost_factor @ drive + price * (nodes != vehicles.from_node).sum()
        return moves + demand.weight @ roads.minutes_from(nodes)[:, points].min(axis=0)

    assert total(vehicles.node) == pytest.approx(summary_of(tmp_path)["after"]["total"])
    moves = vehicles.query("moved").sort_values("gain", ascending=False)
    for row in moves.index:
        rise = total(vehicles.node.mask(vehicles.index == row, vehicles.from_node)) - total(
            vehicles.node
        )
        assert moves.gain[row] == pytest.approx(rise, rel=1e-4)
    listed = said[said.index(" From ") :]
    in_order = [one["id"] for one in summary_of(tmp_path)["first_moves"]]
    assert sorted(moves.id, key=listed.index) == in_order
    assert len(pd.read_csv(tmp_path / "moves.csv")) == summary_of(tmp_path)["vehicles"]


def test_slight_moves_get_a_price_that_ends_them_and_the_demo_has_none(tmp_path):
    said = geomfl("demo", "--move-cost", 0, "--out", tmp_path).out
    price, moved = (
        re.search(r"next to nothing.* --move-cost (\d+)", said)[1],
        summary_of(tmp_path)["moved"],
    )
    geomfl("demo", "--move-cost", price, "--out", tmp_path)
    assert summary_of(tmp_path)["moved"] < moved
    assert "next to nothing" not in geomfl("demo", "--out", tmp_path).out
    assert layer(tmp_path, "moves").move_min.min() > 2


def test_the_next_station_is_the_best_node_of_all(roads, tmp_path):
    geomfl("plan", *TOWN, "--add", 1, "--max-moves", 0, "--out", tmp_path)
    demand, summary = layer(tmp_path, "demand"), summary_of(tmp_path)
    minutes = roads.minutes_from(roads.index[roads.candidate])[
        :, roads.index.get_indexer(demand.node)
    ]
    best = (np.minimum(minutes, demand.before.to_numpy()) @ demand.weight).min()
    assert summary["after"]["total"] == pytest.approx(best)
    assert (summary["moved"], summary["added"], summary["gap"]) == (0, ["new-1"], 0)
    assert layer(tmp_path, "vehicles").gain.iloc[-1] == pytest.approx(
        summary["before"]["total"] - best
    )


def test_size_writes_its_curve_beside_the_plan_and_no_plan_takes_its_folder(roads, tmp_path):
    said = geomfl("size", *TOWN, "--target", 3, "--share", 0.9, "--out", tmp_path).out
    summary, curve = summary_of(tmp_path), pd.read_csv(tmp_path / "size.csv", index_col="vehicles")
    vehicles, demand, needed = (
        layer(tmp_path, "vehicles"),
        layer(tmp_path, "demand"),
        summary["needed"],
    )
    minutes = roads.minutes_from(vehicles.node)[:, roads.index.get_indexer(demand.node)].min(axis=0)
    assert curve.within_3[needed] == pytest.approx(np.average(minutes <= 3, weights=demand.weight))
    assert curve.within_at_most[needed - 1] < 0.9 <= curve.within_3[needed]
    assert len(vehicles) == needed == summary["needed_at_least"]
    assert f"{needed} vehicles reach 90 % within 3 min" in said
    assert f"{needed} vehicles reach" in (tmp_path / "size.html").read_text(encoding="utf-8")
    assert "no plan that geomfl wrote" in geomfl("plan", *TOWN, "--out", tmp_path, status=2).err


def test_a_batch_asks_every_budget_question(tmp_path):
    files = {name: DATA / f"{name}.csv" for name in ("fleet", "demand")}
    rows = {
        "price": {"move_cost": 20},
        "more": {"add": 1, "max_moves": 0},
        "fewer": {"remove": 1},
        "worst": {"objective": "worst", "max_moves": 1},
        "clinics": {"capacity": 25, "max_moves": 0},
        "size": {"share": 0.9, "target": 5, "fleet": None},
        "refused": {"capacity": 25, "remove": 1},
    }
    table = [
        {"name": name, "network": DATA / "town.osm.gz", **files, **rows[name]} for name in rows
    ]
    pd.DataFrame(table).to_csv(tmp_path / "rows.csv", index=False)
    for status in ("done", "skipped"):
        geomfl("batch", tmp_path / "rows.csv", "--out", tmp_path / "out", status=2)
        compared = pd.read_csv(tmp_path / "out/comparison.csv", index_col="name")
        assert compared.status.tolist() == [*[status] * 6, "failed"]
    assert compared.vehicles[["price", "more", "fewer"]].tolist() == [8, 9, 7]
    assert compared.needed["size"] == compared.vehicles["size"]
    assert compared.max_at_least["worst"] == compared.max_after["worst"]
    assert "--capacity cannot be used with --remove" in compared.error["refused"]
    assert layer(tmp_path / "out/clinics", "vehicles").demand_served.max() == pytest.approx(25)
    assert (tmp_path / "out/size/size.csv").is_file()
