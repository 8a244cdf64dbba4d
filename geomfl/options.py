"""Every option, declared once: the keywords, the flags and the columns of a batch come from here.

An option is a name, a type, a `Spec` and a docstring, which becomes its help. The same classes type
the keywords that users give and the checked values that the code reads (see
`_core/checked_options.py`), and each part of geomfl takes only the class that it needs. Nothing
else is imported, so `--help` is quick.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf
from os import PathLike
from typing import TYPE_CHECKING, Annotated, Any, Literal, Protocol, TypeAlias, TypedDict

if TYPE_CHECKING:
    from pathlib import Path

    from pandas import DataFrame

    Source: TypeAlias = str | PathLike[str] | DataFrame


class SavesCalibration(Protocol):
    """What an option knows of a `geomfl.Calibration`."""

    def save(self, path: str | PathLike[str]) -> "Path": ...


@dataclass(frozen=True)
class Spec:
    """What an option's type leaves unsaid."""

    default: Any
    """A tuple for an option that takes several values."""
    metavar: str = "NAME"
    """What stands for the value in `--help`. FILE marks a file, which may also be a table."""
    least: float = 0
    most: float = 1e15
    above: bool = False
    """The least value itself is not allowed."""
    unlimited: bool = False
    """Infinity is allowed, and means the same as not giving the option."""


def flag_of(name: str) -> str:
    """The flag of a keyword: `max_moves` is `--max-moves`."""
    return "--" + name.replace("_", "-").rstrip("-")


def keyword_of(name: str) -> str:
    """`return` is a word of Python's own, so that option is `return_`."""
    return f"{name}_" if name == "return" else name


class PlaceOptions(TypedDict, total=False):
    """Where the roads come from. In Python, the constructors of `Network` stand for these."""

    city: Annotated[str | None, Spec(None, "NAME")]
    """Download a place by name, with one cached look-up at Nominatim."""
    bbox: Annotated[str | None, Spec(None, "W,S,E,N")]
    """Download a box, in degrees. Beside --network, clip it."""
    boundary: Annotated["Source | None", Spec(None, "FILE")]
    """Download a polygon. Beside --network, clip it."""
    network: Annotated["Source | None", Spec(None, "FILE")]
    """Read roads from an OSM extract (.osm.pbf, .osm, .osm.gz, .osm.bz2), osmnx GraphML, a .gpkg
    from geomfl network, or your own layer of lines. It may be zipped."""


class LineOptions(TypedDict, total=False):
    """The columns of your own road lines."""

    road_oneway: Annotated[str | None, Spec(None, "COLUMN")]
    """The column of directions in your own lines: yes, 1 or FT as drawn; -1 or TF against; no, B
    or blank both ways."""
    road_speed: Annotated[str | None, Spec(None, "COLUMN")]
    """The column of speeds in your own lines, in km/h unless the cells or its name say mph."""


class ProfileOptions(TypedDict, total=False):
    """The vehicle that the roads are read for: keywords of every constructor of `Network`."""

    profile: Annotated[Literal["car", "emergency", "free-flow"] | None, Spec(None)]
    """The road rules. car, the default, obeys barriers and turn restrictions and loses time in
    towns; emergency may use more and loses less; free-flow drives at the speed limit."""
    height: Annotated[float, Spec(2.5, "M", above=True, most=10)]
    """The vehicle's height in metres, against mapped limits."""
    tonnes: Annotated[float | None, Spec(None, "T", above=True, most=200)]
    """The vehicle's weight in tonnes, against mapped limits."""
    ferries: Annotated[float | None, Spec(None, "WAIT", most=10_000)]
    """Use car ferries, after waiting this many minutes."""


class DownloadOptions(ProfileOptions, total=False):
    """The keywords of those constructors of `Network` that download."""

    refresh: Annotated[bool, Spec(False, "")]
    """Download again, whatever the cache holds."""


class AreaOptions(PlaceOptions, LineOptions, DownloadOptions):
    """All that a command needs in order to open its roads."""


class TurnoutOptions(TypedDict, total=False):
    """What a response holds beside the drive."""

    turnout: Annotated[float, Spec(0.0, "MIN", most=1440)]
    """Minutes from the alarm to rolling, added to each response. A vehicle's own turnout_min
    comes first. A calibration from a log has its own, which this replaces."""
    scatter: Annotated[float, Spec(0.0, "S", most=2)]
    """How much single trips differ from their usual time: the standard deviation of their
    logarithm, as 0.3. A calibration from a log has its own, which this replaces."""


class WeightOptions(TypedDict, total=False):
    """What the demand weighs, and where."""

    demand_column: Annotated[str | None, Spec(None, "NAME")]
    """The demand's weight column, if it is not found by its name; or a raster's band."""
    spread: Annotated[bool, Spec(False, "")]
    """Share the weight of each demand polygon over its streets, not all at its centre."""
    raster_values: Annotated[Literal["counts", "per-km2", "per-ha", "per-m2"] | None, Spec(None)]
    """What the cells of a demand raster hold. By default counts, unless its name says density."""


class CostOptions(TurnoutOptions, WeightOptions, total=False):
    """What moving and serving cost."""

    metric: Annotated[Literal["time", "length"], Spec("time")]
    """Measure in minutes or in km."""
    calls: Annotated[float | None, Spec(None, "N", above=True)]
    """Scale the demand to this many calls, those expected while the plan holds. A minute of moving
    then costs as much as a minute of response to one call."""
    move_weight: Annotated[float, Spec(1.0, "X")]
    """Multiply the cost of every move; 0 makes moves free."""
    move_cost: Annotated[float, Spec(0.0, "C")]
    """A fixed price for each vehicle that moves at all, in minutes of response (or km)."""
    reference_speed: Annotated[float, Spec(50.0, "KMH", above=True)]
    """A vehicle with this speed_kmh drives at the roads' own speeds."""
    direction: Annotated[Literal["to-demand", "from-demand", "round-trip"], Spec("to-demand")]
    """Vehicles drive to the demand, people travel to the vehicles, or the mean of both."""


class RoadOptions(TypedDict, total=False):
    """The planner's own changes to the roads."""

    speeds: Annotated["Source | Mapping[str, float] | None", Spec(None, "FILE")]
    """Your own km/h by road class."""
    closures: Annotated["Source | None", Spec(None, "FILE")]
    """Points, lines or polygons that shut roads."""
    calibration: Annotated["SavesCalibration | str | PathLike[str] | None", Spec(None, "FILE")]
    """Minutes fitted to your own trips by geomfl calibrate."""
    when: Annotated[str | None, Spec(None, "HOURS")]
    """Only these hours, as "Mon-Fri 07:00-10:00": the calibration's minutes for them, their calls
    if the demand has times, and the vehicles that are on duty then."""


class SnapOptions(TypedDict, total=False):
    """How points are put on the roads."""

    max_snap: Annotated[float, Spec(500.0, "METRES")]
    """How many metres from a road node a point may lie."""


class FileOptions(TypedDict, total=False):
    """What a file may leave open. Each applies to those files of a run that it fits."""

    crs: Annotated[str | None, Spec(None, "CODE")]
    """The coordinate system of files that state none, as EPSG:27700."""
    coordinates: Annotated[str | None, Spec(None, "X,Y")]
    """The two coordinate columns, or the single one, if they are not recognised."""
    encoding: Annotated[str | None, Spec(None, "NAME")]
    """The code page of text files, as cp1252."""
    decimal: Annotated[Literal["point", "comma"] | None, Spec(None)]
    """The decimal mark, if in doubt."""
    layer: Annotated[str | None, Spec(None, "NAME")]
    """The sheet or layer, if there are several."""


class NetworkFileOptions(ProfileOptions, LineOptions, FileOptions):
    """The keywords of `Network.from_file`."""


class DateOptions(TypedDict, total=False):
    """What a file's dates and times may leave open."""

    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, Spec(None)]
    """The order of day, month and year, if no date in the file settles it."""
    timezone: Annotated[str | None, Spec(None, "ZONE")]
    """The local clock, as Europe/Lisbon, for times in UTC or ones that span a clock change."""


class SiteOptions(TypedDict, total=False):
    """Where a vehicle may be sent."""

    candidates: Annotated["Source | None", Spec(None, "FILE")]
    """Move only to these points, or into these polygons, or stay put."""
    max_move: Annotated[float | None, Spec(None, "T", unlimited=True)]
    """No vehicle drives more than this many minutes (km if the metric is length)."""


class TargetOptions(TypedDict, total=False):
    """What counts as in time."""

    target: Annotated[float | Sequence[float], Spec((4.0, 8.0), "T", above=True)]
    """Report the share of demand within this many minutes (or km). There may be several."""


class RuleOptions(SiteOptions, TargetOptions, total=False):
    """What a plan must obey, and what it aims at."""

    max_moves: Annotated[int | None, Spec(None, "N")]
    """At most this many vehicles move."""
    objective: Annotated[Literal["mean", "squared", "coverage", "worst"], Spec("mean")]
    """squared weighs long waits more; coverage counts only calls beyond the first target; worst
    makes the longest response least, and then the mean."""
    capacity: Annotated[float | str | None, Spec(None, "N_OR_COLUMN", above=True)]
    """The most demand that a vehicle serves: a number, or the fleet's column that holds it."""


class NeedsOptions(TypedDict, total=False):
    """Which vehicles a call needs."""

    needs: Annotated[str | None, Spec(None, "VEHICLES")]
    """The kinds that each call needs, as "3 ENGINE + 2 TRUCK". The response is the arrival of the
    last of them."""


class FleetOptions(TypedDict, total=False):
    """Changes to the size of the fleet."""

    add: Annotated[int, Spec(0, "N", most=10_000)]
    """Place this many new vehicles. Placing them is free, and does not count as a move."""
    remove: Annotated[int, Spec(0, "N")]
    """Do without the vehicles that are missed least, so many of them. Fixed ones are kept."""


class RunOptions(TypedDict, total=False):
    """What a run draws on: chance, and the cores."""

    seed: Annotated[int, Spec(0, "N", most=inf)]
    """The same seed gives the same result."""
    threads: Annotated[int | None, Spec(None, "N", least=1)]
    """Use this many cores instead of all. It changes the time, never the result."""


class MethodOptions(TypedDict, total=False):
    """How to search."""

    method: Annotated[Literal["auto", "local", "exact"], Spec("auto")]
    """Swaps with a bound and restarts, the paper's local search, or the proven optimum however
    long it takes."""
    swaps: Annotated[int, Spec(1, "P", least=1)]
    """Swap up to this many sites in one step."""
    epsilon: Annotated[float, Spec(0.0, "E", most=1)]
    """local stops when no step gains this share of the cost."""


class StopOptions(TypedDict, total=False):
    """When a search ends."""

    gap: Annotated[float, Spec(0.001, "G", most=1)]
    """Stop when proven within this share of the best possible; 0.001 is 0.1 %."""
    time_limit: Annotated[float | None, Spec(None, "S", unlimited=True)]
    """Stop searching after this many seconds."""


class SearchOptions(RunOptions, MethodOptions, StopOptions):
    """All that a plan's search takes."""


class BusyOptions(TypedDict, total=False):
    """How much of the time the vehicles are out on calls."""

    busy: Annotated[float | None, Spec(None, "Q", most=0.99)]
    """The share of the time that a vehicle is busy, as 0.4. The plan then values backup."""


class RateOptions(TypedDict, total=False):
    """How many calls come."""

    rate: Annotated[float | None, Spec(None, "R", above=True, most=100_000)]
    """Calls an hour."""


class LengthOptions(TypedDict, total=False):
    """How long a call takes, unless a log says so."""

    busy_min: Annotated[float, Spec(45.0, "M", most=10_000)]
    """The mean minutes from dispatch until the vehicle is free again."""


class LoadOptions(RateOptions, LengthOptions):
    """How many calls come, and how long each takes."""


class LogOptions(DateOptions, total=False):
    """What a log of calls may leave open."""

    time_column: Annotated[str | None, Spec(None, "NAME")]
    """The log's column of call times, or its two as DATE,TIME, if they are not recognised."""
    columns: Annotated[Mapping[str, str] | None, Spec(None, "FIELD=COLUMN")]
    """Name a column of a log, as "en_route=Response DtTm". The fields are incident, unit, kind,
    priority, received, dispatched, en_route, on_scene, leaves_scene, at_hospital and available."""
    only: Annotated[Mapping[str, Any] | None, Spec(None, "COLUMN=VALUES")]
    """Keep the rows of a log or demand whose column has one of these values, as
    "Unit Type=MEDIC|PRIVATE"."""


class DemandOptions(FileOptions, WeightOptions, LogOptions):
    """How the demand is read."""


class ServiceOptions(TypedDict, total=False):
    """What a log does not say about the service."""

    priorities: Annotated[str | None, Spec(None, "LIST")]
    """The log's priorities, most urgent first, as "3,2". Urgent calls then wait least."""
    hospitals: Annotated["Source | None", Spec(None, "FILE")]
    """A patient is taken to the nearest of these points, and the vehicle comes free there."""


class DispatchOptions(TypedDict, total=False):
    """How a simulation runs."""

    days: Annotated[float | None, Spec(None, "N", above=True, most=36_600)]
    """Draw calls for this many days, by default 30. Of a log, replay only the first so many."""
    return_: Annotated[Literal["drive", "instant"], Spec("drive")]
    """A vehicle comes free at the call and drives back, or is at its post at once."""
    move_up: Annotated[bool, Spec(False, "")]
    """Give free vehicles new posts as others are sent out or come back."""
    move_up_price: Annotated[float, Spec(0.05, "MIN")]
    """The minutes of response that a move-up must be expected to save. The price rises if moves
    would outnumber calls."""
    postings: Annotated["Source | None", Spec(None, "FILE")]
    """Free vehicles follow this posting table: that of geomfl postings, or your own."""


class SolveOptions(SearchOptions, BusyOptions):
    """The keywords of `solve`."""


class UnitOptions(TypedDict, total=False):
    """The units that people read."""

    units: Annotated[Literal["metric", "imperial"], Spec("metric")]
    """Lengths and speeds on pages and in the terminal: km and metres, or miles and feet. Files and
    the other options keep km."""


class PageOptions(UnitOptions, total=False):
    """How a result is worded for its readers."""

    title: Annotated[str | None, Spec(None, "TEXT")]
    """The heading of the pages, as "Fire cover in Springfield, 2027"."""


class ZoneOptions(TypedDict, total=False):
    """The parts of the area that have figures of their own."""

    zones: Annotated["Source | None", Spec(None, "FILE")]
    """Polygons, such as wards. Each gets its figures before and after, in zones.csv."""


class OutputOptions(PageOptions, ZoneOptions, total=False):
    """What the map shows, and how it looks."""

    tiles: Annotated[str | None, Spec(None, "NAME_OR_URL")]
    """Put online map tiles behind the roads: a provider's name, or an address."""


class StepOptions(TypedDict, total=False):
    """How finely a trade-off is traced."""

    steps: Annotated[int, Spec(10, "N", least=2, most=1000)]
    """The most plans to find."""


class ShareOptions(TypedDict, total=False):
    """What a fleet is sized for."""

    share: Annotated[float, Spec(0.9, "S", most=1)]
    """The share of the demand to reach within the first target; 0.9 is 90 %."""


class EditOptions(RoadOptions, FileOptions):
    """The keywords of `Network.edited`."""


class ExportOptions(EditOptions, UnitOptions):
    """The options of `geomfl network`."""


class BatchOptions(FileOptions, UnitOptions):
    """The options of `geomfl batch` itself. Its rows have those of `size`."""


class PlanOptions(
    CostOptions,
    EditOptions,
    SnapOptions,
    RuleOptions,
    NeedsOptions,
    FleetOptions,
    LoadOptions,
    LogOptions,
    SolveOptions,
    OutputOptions,
):
    """The keywords of `plan`, `evaluate` and `Planner`."""


class TradeoffOptions(StepOptions, PlanOptions):
    """The keywords of `tradeoff`."""


class SizeOptions(ShareOptions, PlanOptions):
    """The keywords of `size`."""


class ServeOptions(
    CostOptions,
    EditOptions,
    SnapOptions,
    RuleOptions,
    NeedsOptions,
    LoadOptions,
    LogOptions,
    SolveOptions,
    UnitOptions,
):
    """The keywords of `serve`: the defaults of the page and of the API."""


class TripOptions(SnapOptions, FileOptions, DateOptions):
    """The keywords of `travel_times`."""


class CalibrateOptions(
    TripOptions, LogOptions, TargetOptions, LengthOptions, ServiceOptions, PageOptions
):
    """The keywords of `calibrate`."""


class BaselineOptions(TargetOptions, FileOptions, LogOptions, PageOptions):
    """The keywords of `baseline`."""


class QuestionOptions(
    LogOptions,
    TurnoutOptions,
    WeightOptions,
    TargetOptions,
    SiteOptions,
    EditOptions,
    SnapOptions,
    RunOptions,
):
    """What plans and simulations share: how their files are read and put on the roads."""


class SimulateOptions(LoadOptions, ServiceOptions, DispatchOptions, QuestionOptions, PageOptions):
    """The keywords of `simulate`."""


class PostingsOptions(
    BusyOptions,
    LoadOptions,
    NeedsOptions,
    ServiceOptions,
    StopOptions,
    QuestionOptions,
    PageOptions,
):
    """The keywords of `postings`."""


class EveryOption(AreaOptions, TradeoffOptions, SizeOptions, SimulateOptions):
    """All options, in the order in which a command lists them."""


ABOUT_MOVES = {
    *SearchOptions.__annotations__,
    *SiteOptions.__annotations__,
    "move_weight",
    "move_cost",
    "max_moves",
}
"""The options that `evaluate` only warns of, so that a plan's arguments serve it too."""
ABOUT_DEMAND = tuple(DemandOptions.__annotations__)
NOT_IN_TRADEOFF = {"move_weight", "tiles", "zones"}
"""The options that `tradeoff` warns of."""
NOT_IN_SIZE = {"add", "remove", "capacity", "objective", "swaps", "epsilon"}
"""The options that `size` refuses."""
