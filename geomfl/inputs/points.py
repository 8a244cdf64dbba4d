"""The one reader behind fleet, demand and candidate files."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from geomfl.inputs.hints import Hints

Source = str | Path | pd.DataFrame


@dataclass(frozen=True)
class Points:
    """Located rows. `table` has `id`, `row`, `lat` and `lon`; `extras` the user's other columns."""

    label: str
    path: Path | None
    table: pd.DataFrame
    extras: pd.DataFrame
    warnings: tuple[str, ...]

    def where(self, index: int) -> str:
        """Name a row as the user sees it: 'fleet.csv, row 7'."""
        return f"{self.label}, row {self.table['row'].iloc[index]}"


def load(source: Source, hints: Hints) -> Points:
    path = None if isinstance(source, pd.DataFrame) else Path(source)
    frame = pd.DataFrame(source) if path is None else pd.read_csv(path, dtype={"id": str})
    frame = frame.rename(columns=str.lower).reset_index(drop=True)
    ids = frame["id"] if "id" in frame else frame.get("name", pd.Series(frame.index + 1))
    table = frame[["lat", "lon"]].assign(id=ids.astype(str), row=frame.index + 2)
    extras = frame.drop(columns=["id", "lat", "lon", "geometry"], errors="ignore")
    return Points(path.name if path else "table", path, table, extras, ())


def read_points(source: Source, *, crs: str | None = None) -> pd.DataFrame:
    import geopandas as gpd

    points = load(source, Hints(crs=crs))
    frame = pd.concat([points.table[["id", "lat", "lon"]], points.extras], axis=1)
    return gpd.GeoDataFrame(frame, geometry=gpd.points_from_xy(frame.lon, frame.lat), crs=4326)
