"""A GeoTIFF, of which only a window is ever read."""

import gzip
import warnings
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from geomfl._core.arrays import Floats
from geomfl._core.doubt import Doubt
from geomfl._core.extras import needing
from geomfl._core.wording import quote_all
from geomfl.errors import GeomflError
from geomfl.inputs.formats import containers
from geomfl.inputs.formats.containers import GZIP_MAGIC, TIFF_MAGIC, ZIP_MAGIC, Archive
from geomfl.inputs.table import limits
from geomfl.inputs.table.hints import Hints

_SUFFIXES = (".tif", ".tiff")
_CELLS_AT_ONCE = 1 << 20
# Files beside it, such as overviews and masks, could name yet others.
_GDAL_SETTINGS = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "GDAL_PAM_ENABLED": "NO",
    "GDAL_CACHEMAX": 16 << 20,
}


def packing_of(path: Path) -> str | None:
    """'none', 'gzip' or 'zip' if the file is or holds a TIFF; else None. A pipe is not touched."""
    with suppress(OSError, EOFError, ValueError, GeomflError, zlib.error):
        if not path.is_file():
            return None
        with path.open("rb") as file:
            if (head := file.read(4)).startswith(ZIP_MAGIC):
                return "zip" if Archive(file, path.name).members(_SUFFIXES) else None
            if head.startswith(GZIP_MAGIC):
                file.seek(0)
                return "gzip" if gzip.GzipFile(fileobj=file).read(4) in TIFF_MAGIC else None
            return "none" if head in TIFF_MAGIC else None
    return None


@contextmanager
def opened_raster(path: Path, hints: Hints) -> Iterator[tuple[Any, str]]:
    """The rasterio dataset, and its label. An archive is unpacked to disk, not to memory."""
    with needing("raster", f"{path.name} is a raster"):
        import rasterio
        from rasterio._err import CPLE_BaseError

    with ExitStack() as held:
        plain, label = path.absolute(), path.name
        if (packing := packing_of(path)) != "none":
            plain = Path(held.enter_context(TemporaryDirectory())) / "data.tif"
        if packing == "gzip":
            containers.gunzip_to(path, plain)
        elif packing == "zip":
            with path.open("rb") as file, plain.open("wb") as target:
                archive = Archive(file, label)
                limits.check_bytes(label, archive.size, "Unpack it: a plain GeoTIFF has no limit.")
                archive.copy(member := _member(archive, hints), target)
            label = f"{label}/{member.name}"
        held.enter_context(warnings.catch_warnings(action="ignore"))
        held.enter_context(rasterio.Env(**_GDAL_SETTINGS))
        try:
            raster = held.enter_context(rasterio.open(plain, driver="GTiff"))
            _check(raster, label, plain.stat().st_size)
            yield raster, label
        except (rasterio.errors.RasterioError, rasterio.errors.CRSError, CPLE_BaseError) as error:
            raise _damaged(label) from error


def _damaged(label: str) -> GeomflError:
    return GeomflError(f"{label} is a damaged or incomplete GeoTIFF. Get it again.")


def _member(archive: Archive, hints: Hints) -> PurePosixPath:
    paths = archive.members(_SUFFIXES)
    paths = [one for one in paths if hints.asks_for(one.stem) or hints.asks_for(one.name)] or paths
    if len(paths) > 1:
        label, names = archive.label, [one.stem for one in paths]
        doubt = Doubt(
            f"{label} holds several rasters: {quote_all(names)}. Choose one with --layer=NAME."
        )
        raise GeomflError(doubt.asking("layer", f"Which raster of {label} is meant?", names))
    return paths[0]


def _check(raster: Any, label: str, size: int) -> None:
    rows, columns = raster.block_shapes[0]
    block_bytes = rows * columns * raster.count * 8
    limits.check_bytes(f"One block of {label}", block_bytes, "Save it again as a tiled GeoTIFF.")
    limits.check_room(label, block_bytes)
    # The window may lie before the cut, and still the file is not what its publisher made.
    last = f"{(raster.width - 1) // columns}_{(raster.height - 1) // rows}"
    tags = (f"BLOCK_{part}_{last}" for part in ("OFFSET", "SIZE"))
    if sum(int(raster.get_tag_item(tag, "TIFF", raster.count) or 0) for tag in tags) > size:
        raise _damaged(label)
    if raster.transform.is_identity or raster.transform.is_degenerate:
        raise GeomflError(
            f"{label} is a picture that does not say where it lies. Export it from a GIS program "
            "as a GeoTIFF, which holds its own position."
        )


def read_sums(raster: Any, band: int, rows: range, columns: range) -> tuple[Floats, int]:
    """The window as sums over squares of `step` cells, and how many cells were negative.

    Those count as no-data, which files often use without declaring it.
    """
    from rasterio.windows import Window

    step, width, negative = rows.step, columns.stop - columns.start, 0
    sums = np.zeros((len(rows), len(columns)))
    height = max(1, _CELLS_AT_ONCE // width)
    for top in range(rows.start, rows.stop, height):
        window = Window(columns.start, top, width, min(height, rows.stop - top))
        values = raster.read(band, window=window, masked=True).astype(float).filled(np.nan)
        values = values * raster.scales[band - 1] + raster.offsets[band - 1]
        negative += int((values < 0).sum())
        values[~((values > 0) & (values < 1e30))] = 0
        across = np.add.reduceat(values, np.arange(0, width, step), axis=1)
        np.add.at(sums, (top - rows.start + np.arange(len(values))) // step, across)
    return sums, negative
