"""An agency's own data beside the same thing in the usual form."""

import tempfile
from pathlib import Path

import pyogrio
import rasterio
from rasterio.transform import Affine
from rasterio.windows import Window

import geomfl
from benchmarks.common import DATA, table
from benchmarks.process import run

_RASTER, _ISLAND = (
    DATA / "points" / name
    for name in ("manhattan_density_2000.tif.zip", "manhattan_island.geojson")
)
_ON_THE_ISLAND = [
    *("--network", DATA / "osm/manhattan.osm.gz", "--boundary", _ISLAND),
    *("--fleet", DATA / "points/manhattan_firehouses.csv", "--demand"),
]


def _write_hundredfold(path: Path) -> Path:
    """Ten by ten copies, with the true one in the middle, in strips as wide as the whole."""
    with rasterio.open(f"zip://{_RASTER}!manhattan_pop_densit_20m.tif") as small:
        (rows, columns), values, (a, b, c, d, e, f) = (
            small.shape,
            small.read(1),
            small.transform[:6],
        )
        place = Affine(a, b, c - 5 * columns * a, d, e, f - 5 * rows * e)
        profile = small.profile | {"width": 10 * columns, "height": 10 * rows, "transform": place}
    with rasterio.open(path, "w", **profile) as large:
        for down, across in (divmod(copy, 10) for copy in range(100)):
            large.write(values, 1, window=Window(across * columns, down * rows, columns, rows))
    return path


def _manhattan(folder: Path) -> dict[str, list[object]]:
    groups = geomfl.read_points(DATA / "points/manhattan_population_2020.csv")
    groups.clip(pyogrio.read_dataframe(_ISLAND)).to_file(folder / "groups.gpkg")
    demands = {
        "Manhattan's block groups of 2020": folder / "groups.gpkg",
        "Its raster of 2000": _RASTER,
        "The same in a raster 100 times the area": _write_hundredfold(folder / "density.tif"),
    }
    return {name: [*_ON_THE_ISLAND, demand] for name, demand in demands.items()}


def _liechtenstein(folder: Path) -> dict[str, list[object]]:
    export = geomfl.Network.from_file(DATA / "osm/liechtenstein.osm.pbf").save(folder / "a.gpkg")
    lines = pyogrio.read_dataframe(export, layer="edges", columns=[]).to_crs(2056)
    lines.assign(oneway="yes").to_file(folder / "lines.shp")
    homes = DATA / "points/liechtenstein_osm_buildings.csv"
    geomfl.read_points(homes).sample(8, random_state=1).to_file(folder / "fleet.gpkg")
    asked = ["--fleet", folder / "fleet.gpkg", "--demand", homes, "--metric", "length"]
    own = ["--network", folder / "lines.shp", "--road-oneway", "oneway"]
    return {
        "Liechtenstein's export": ["--network", export, *asked],
        "The same as a projected shapefile": [*own, *asked],
    }


def own_data() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for cases in (_manhattan(Path(folder)), _liechtenstein(Path(folder))):
            runs = {name: run("evaluate", arguments) for name, arguments in cases.items()}
            first = next(iter(runs.values())).result["after"]["mean"]
            for name, (_, gigabytes, summary) in runs.items():
                mean = summary["after"]["mean"]
                rows += [
                    [
                        name,
                        f"{mean:.3f} {summary['unit']}",
                        f"{mean / first:.3f}",
                        f"{gigabytes:.2f}",
                    ]
                ]
    table("An agency's own data", ["Input", "Mean", "Times the first", "Peak GB"], rows)
