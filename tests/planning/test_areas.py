"""Demand as polygons and as rasters."""

import gzip
import tracemalloc

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from rasterio.transform import Affine

import geomfl
from geomfl import GeomflError
from geomfl.inputs import rasters
from tests.cli.running import geomfl as command
from tests.cli.running import summary_of
from tests.inputs.saving import zipped
from tests.network.maps import Map, box, degrees, in_degrees
from tests.planning.towns import network_of, table

DEPOT = table([(0, 0)])


def tracts(*boxes, **columns):
    return gpd.GeoDataFrame(
        columns, geometry=[in_degrees(shapely.box(*one)) for one in boxes], crs=4326
    )


def said(result):
    return "\n".join(result.summary["warnings"])


@pytest.fixture
def road(tmp_path):
    """Two km to the east, and then a bridge of two more."""
    roads = (
        Map().way(*((x, 0) for x in range(0, 2001, 100))).way((2000, 0), (4000, 0), bridge="yes")
    )
    return network_of(roads, tmp_path)


@pytest.mark.parametrize("spread", [False, True])
def test_a_polygon_that_a_road_crosses_or_borders_is_never_left_out(road, spread):
    crossed, bordered = (500, -50, 700, 5000), (1000, 10, 1200, 5000)
    under_the_bridge, far = (3000, -50, 3500, 5000), (0, 3000, 500, 5000)
    demand = tracts(crossed, bordered, under_the_bridge, far, population=[1, 1, 1, 5])
    result = geomfl.evaluate(road, DEPOT, demand, metric="length", spread=spread)
    assert (result.summary["demand"], result.summary["left_out"]["weight"]) == (pytest.approx(3), 5)
    assert result.summary["after"]["mean"] == pytest.approx((0.6 + 1.1 + 2) / 3, abs=0.1)
    assert ("`spread`" in said(result)) != spread


def test_spread_shares_the_weight_along_the_streets(road):
    demand = tracts((-50, -400, 2050, 400), id=["A"], population=[900])
    result = geomfl.evaluate(road, DEPOT, demand, metric="length", spread=True, target=0.5)
    after = result.summary["after"]
    assert (after["mean"], after["max"]) == pytest.approx((1, 2), abs=0.02)
    assert result.demand.weight.sum() == pytest.approx(900)
    assert (result.demand.id[1], set(result.demand.polygon)) == ("A#2", {"A"})
    month = geomfl.simulate(road, DEPOT, demand, rate=0.2, spread=True)
    assert month.calls.node.nunique() > 5


def test_small_polygons_need_no_spread_and_points_have_no_use_for_it(road):
    assert said(geomfl.evaluate(road, DEPOT, tracts((0, 0, 200, 200)))) == ""
    idle = said(geomfl.evaluate(road, DEPOT, DEPOT, spread=True, raster_values="counts"))
    assert "`spread` had no effect" in idle and "`raster_values` had no effect" in idle


def test_a_polygon_leaves_an_island_for_its_own_road_but_jumps_no_closure(tmp_path):
    network = network_of(Map().grid(8).grid(6, x=3000), tmp_path)
    both = geomfl.evaluate(network, DEPOT, tracts((650, 0, 5800, 500)))
    assert both.demand.status.tolist() == ["served"]
    demand, closed = tracts((0, 0, 90, 90), (250, 250, 750, 750)), tracts((350, 350, 650, 650))
    shut = geomfl.evaluate(network, DEPOT, demand, closures=closed)
    assert shut.demand.status.tolist() == ["served", "unreachable"]


def raster(path, values, crs=4326, cell_m=100, corner=(-50, 750), **options):
    """Its upper left corner is at these metres of the test maps."""
    move = pyproj.Transformer.from_crs(4326, crs or 32632, always_xy=True).transform
    (x, y), east, south = (
        move(*degrees(corner[0] + dx, corner[1] - dy)) for dx, dy in ((0, 0), (1000, 0), (0, 1000))
    )
    steps = (np.array([east, south]) - (x, y)) * cell_m / 1000
    place = Affine(steps[0, 0], steps[1, 0], x, steps[0, 1], steps[1, 1], y)
    bands = np.array(values, ndmin=3)
    size = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    with rasterio.open(
        path, "w", "GTiff", crs=crs, transform=place, dtype=bands.dtype, **size, **options
    ) as file:
        file.write(bands)
    return path


PEOPLE = np.random.default_rng(0).integers(0, 50, (8, 8)).astype("float32")
PEOPLE[::7, ::7] = 0  # the corners are no nodes, and lie as near to one as to another
CELLS = table([(100 * x, 700 - 100 * y) for y in range(8) for x in range(8)], weight=PEOPLE.ravel())


def figures(network, demand, **options):
    summary = geomfl.evaluate(network, DEPOT, demand, **options).summary
    return pytest.approx((summary["demand"], summary["after"]["mean"]), rel=1e-3)


@pytest.mark.parametrize("crs", ["EPSG:4326", "ESRI:54009", "EPSG:3857", "EPSG:3035"])
def test_a_raster_in_any_system_is_its_cells_as_counts_or_as_densities(grid, tmp_path, crs):
    expected = figures(grid, CELLS).expected
    assert figures(grid, raster(tmp_path / "a.tif", PEOPLE, crs)) == expected
    assert figures(grid, raster(tmp_path / "a_density.tif", PEOPLE * 100, crs)) == expected
    assert figures(grid, raster(tmp_path / "b_pd_2020.tif", PEOPLE / 1e4, crs)) == expected
    assert figures(grid, tmp_path / "a.tif", raster_values="per-ha") == expected


@pytest.mark.parametrize(("blank", "declared"), [(9999, True), (-200, False), (np.nan, False)])
def test_no_data_is_nobody(grid, tmp_path, blank, declared):
    values = np.where(PEOPLE < 20, blank, PEOPLE).astype("float32")
    path = raster(tmp_path / "a.tif", values, nodata=blank if declared else None)
    assert figures(grid, path) == figures(grid, CELLS[CELLS.weight >= 20]).expected


def test_a_raster_may_be_packed_and_have_bands_and_lack_its_system(grid, tmp_path):
    path, expected = (
        raster(tmp_path / "a.tif", [PEOPLE * 0, PEOPLE], None),
        figures(grid, CELLS).expected,
    )
    (tmp_path / "a.gz").write_bytes(gzip.compress(path.read_bytes()))
    members = {"pop.tif": path.read_bytes(), "about.csv": "field,meaning\na,b\n"}
    for source in (path, tmp_path / "a.gz", zipped(tmp_path / "a.zip", members)):
        assert figures(grid, source, demand_column="2", crs="EPSG:32632") == expected
    for options, fault in (({}, "several bands"), ({"demand_column": "2"}, "Name it with `crs`")):
        with pytest.raises(GeomflError, match=fault):
            geomfl.Planner(grid, path, **options)


def test_fine_cells_are_added_up_and_coarse_ones_are_polygons(grid, road, tmp_path, monkeypatch):
    monkeypatch.setattr(rasters, "MOST_CELLS", 64)
    fine = raster(tmp_path / "fine.tif", np.kron(PEOPLE, np.full((4, 4), 1 / 16)), cell_m=25)
    assert figures(grid, fine) == figures(grid, CELLS).expected
    coarse = raster(tmp_path / "coarse.tif", [[500.0]], cell_m=2100, corner=(-50, 2000))
    assert figures(road, coarse).expected[0] == 500
    assert geomfl.evaluate(road, DEPOT, coarse, spread=True).demand.node.nunique() > 5


def test_only_the_window_of_the_area_is_read(tmp_path):
    network = network_of(Map().grid(8), tmp_path, bbox=box(-50, -50, 750, 750))
    shift = [[1, 0, -1000], [0, 1, -1000], [0, 0, 1]]
    country = np.pad(PEOPLE, 1000, constant_values=7)
    path = raster(tmp_path / "a.tif", country, corner=(-100_050, 100_750), compress="lzw")
    with (
        rasterio.open(path, "r+") as file,
        rasterio.open(raster(tmp_path / "b.tif", PEOPLE)) as small,
    ):
        file.transform = Affine(*np.dot(np.reshape(small.transform, (3, 3)), shift)[:2].ravel())
    tracemalloc.start()
    planner = geomfl.Planner(network, path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < country.nbytes / 10
    assert planner.evaluate(DEPOT).summary["demand"] == PEOPLE.sum()


def test_a_raster_that_cannot_serve_is_explained(grid, tmp_path):
    whole = raster(tmp_path / "a.tif", PEOPLE).read_bytes()
    (tmp_path / "cut.tif").write_bytes(whole[:-60])
    faults = {
        tmp_path / "cut.tif": "damaged or incomplete",
        raster(tmp_path / "b.tif", PEOPLE, corner=(90_000, 0)): "does not cover the area",
        raster(tmp_path / "c.tif", PEOPLE * 0): "is 0 or has no data",
        raster(tmp_path / "d.tif", [PEOPLE.astype("uint8")] * 3): "colours, not people",
        zipped(tmp_path / "e.zip", {"a.tif": whole, "b.tif": whole}): "several rasters",
    }
    for path, fault in faults.items():
        with pytest.raises(GeomflError, match=fault):
            geomfl.Planner(grid, path)
    assert figures(grid, tmp_path / "e.zip", layer="b") == figures(grid, CELLS).expected
    with pytest.raises(GeomflError, match="can only be the `demand`"):
        geomfl.evaluate(grid, tmp_path / "a.tif")


def test_the_commands_take_a_raster_and_repeat_the_switch(tmp_path):
    roads, path = (
        Map().grid(8).write(tmp_path),
        raster(tmp_path / "a.tif", PEOPLE[:2, :2], cell_m=400),
    )
    DEPOT.to_csv(tmp_path / "fleet.csv")
    (tmp_path / "runs.csv").write_text(
        "name,network,fleet,demand,spread\na,map.osm,fleet.csv,a.tif,yes"
    )
    command("batch", tmp_path / "runs.csv", "--out", tmp_path / "runs")
    assert summary_of(tmp_path / "runs" / "a")["demand"] == pytest.approx(PEOPLE[:2, :2].sum())
    files = "--network", roads, "--fleet", tmp_path / "fleet.csv", "--demand", path
    ran = command("tradeoff", *files, "--spread", "--steps", 3, "--out", tmp_path / "curve")
    assert "--spread --move-weight" in ran.out


def test_manhattan_s_raster_agrees_with_its_block_groups(shared):
    points = shared / "points"
    island = points / "manhattan_island.geojson"
    network = geomfl.Network.from_file(shared / "osm" / "manhattan.osm.gz", boundary=island)
    groups = geomfl.read_points(points / "manhattan_population_2020.csv").clip(network.graph.area)
    cells, blocks = (
        geomfl.evaluate(network, points / "manhattan_firehouses.csv", demand).summary
        for demand in (points / "manhattan_density_2000.tif.zip", groups)
    )
    assert cells["after"]["mean"] == pytest.approx(blocks["after"]["mean"], rel=0.1)
    assert cells["demand"] == pytest.approx(1_537_195, rel=0.05)  # the census of 2000
