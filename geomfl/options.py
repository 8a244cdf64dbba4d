"""Every option of a plan, declared once for the commands, `batch` and the Python API.

Nothing scientific is imported here, so that `geomfl --help` is quick.
"""

import math
from collections.abc import Mapping
from dataclasses import Field, dataclass, field, fields
from difflib import get_close_matches
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, Self

from geomfl.errors import GeomflError


@dataclass(frozen=True)
class Spec:
    """How an option is shown, and which values it takes."""

    group: str
    metavar: str
    help: str
    kind: type = str
    """str, int, float, or `object` for a file that may also be given as a table."""
    choices: tuple[str, ...] = ()
    least: float = 0
    most: float = 1e15
    above: bool = False
    """The least value itself is not allowed."""
    several: bool = False
    unlimited: bool = False
    """Infinity is allowed, and means the same as not giving the option."""


def _option(default: Any, group: str, metavar: str, text: str, **rules: Any) -> Any:
    if "|" in metavar:
        rules["choices"] = tuple(metavar.split("|"))
    return field(default=default, metadata={"spec": Spec(group, metavar, text, **rules)})


def spec_of(option: Field[Any]) -> Spec:
    return option.metadata["spec"]


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


@dataclass(frozen=True, eq=False)
class Declared:
    """Options that check themselves."""

    def __post_init__(self) -> None:
        for option in fields(self):
            object.__setattr__(self, option.name, _checked(option, getattr(self, option.name)))

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Options from keywords, or from text as in a spreadsheet. None means the default."""
        known = [option.name for option in fields(cls)]
        for name in given.keys() - known:
            raise GeomflError(f"There is no option {name!r}. {nearest(name, known)}")
        return cls(**given)


@dataclass(frozen=True)
class Place(Declared):
    """Where the roads come from."""

    city: str | None = _option(
        None, "Area", "NAME", "Download a place by name, with one cached look-up at Nominatim."
    )
    bbox: str | None = _option(
        None, "Area", "W,S,E,N", "Download a box, in degrees. Beside --network, clip it."
    )
    boundary: Any = _option(
        None, "Area", "FILE", "Download a polygon. Beside --network, clip it.", kind=object
    )
    network: Any = _option(
        None,
        "Area",
        "FILE",
        "Read roads from an OSM extract (.osm.pbf, .osm, .osm.gz, .osm.bz2), osmnx GraphML, or a "
        ".gpkg from geomfl network.",
        kind=object,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        given = [flag_of(one.name) for one in fields(self) if getattr(self, one.name) is not None]
        if not given:
            raise GeomflError("Name the area with --city, --bbox, --boundary or --network.")
        if len(given) > 1 and given not in (["--bbox", "--network"], ["--boundary", "--network"]):
            raise GeomflError(
                f"{' and '.join(given)} each name an area. Give one of them, or clip --network "
                "with either --bbox or --boundary."
            )


@dataclass(frozen=True, eq=False)
class Strategy(Declared):
    """How to search."""

    method: str = _option(
        "auto",
        "Search",
        "auto|local|exact",
        "Swaps with a bound and restarts, the paper's local search, or the proven optimum however "
        "long it takes.",
    )
    swaps: int = _option(1, "Search", "P", "Swap up to P sites in one step.", kind=int, least=1)
    epsilon: float = _option(
        0.0,
        "Search",
        "E",
        "local: stop when no step gains this share of the cost.",
        kind=float,
        most=1,
    )
    gap: float = _option(
        0.001,
        "Search",
        "G",
        "auto: stop when proven within this share of the best possible; 0.001 is 0.1 %.",
        kind=float,
        most=1,
    )
    time_limit: float | None = _option(
        None, "Search", "S", "Stop searching after S seconds.", kind=float, unlimited=True
    )
    seed: int = _option(
        0, "Search", "N", "The same seed gives the same plan.", kind=int, most=math.inf
    )
    threads: int | None = _option(
        None, "Search", "N", "Use N cores instead of all.", kind=int, least=1
    )


@dataclass(frozen=True, eq=False)
class Options(Strategy):
    """What to plan, and how."""

    metric: str = _option("time", "Costs", "time|length", "Measure in minutes or in km.")
    calls: float | None = _option(
        None,
        "Costs",
        "N",
        "Scale the demand to N calls, those expected while the plan holds. A minute of moving "
        "then costs as much as a minute of response to one call.",
        kind=float,
        above=True,
    )
    move_weight: float = _option(
        1.0, "Costs", "X", "Multiply the cost of every move; 0 makes moves free.", kind=float
    )
    reference_speed: float = _option(
        50.0,
        "Costs",
        "KMH",
        "A vehicle with this speed_kmh drives at the roads' own speeds.",
        kind=float,
        above=True,
    )
    speeds: Any = _option(None, "Costs", "FILE", "Your own km/h by road class.", kind=object)
    direction: str = _option(
        "to-demand",
        "Costs",
        "to-demand|from-demand|round-trip",
        "Vehicles drive to the demand, people travel to the vehicles, or the mean of both.",
    )
    demand_column: str | None = _option(None, "Input", "NAME", "The demand's weight column.")
    crs: str | None = _option(
        None, "Input", "CODE", "The coordinate system of files that state none, as EPSG:27700."
    )
    max_snap: float = _option(
        500.0, "Input", "METRES", "How far from a road node a point may lie.", kind=float
    )
    coordinates: str | None = _option(
        None, "Input", "X,Y", "The coordinate columns, if they are not recognised."
    )
    encoding: str | None = _option(None, "Input", "NAME", "The code page of text files, as cp1252.")
    decimal: str | None = _option(None, "Input", "point|comma", "The decimal mark, if in doubt.")
    layer: str | None = _option(None, "Input", "NAME", "The sheet or layer, if there are several.")
    candidates: Any = _option(
        None,
        "Rules",
        "FILE",
        "Move only to these points, or into these polygons, or stay put.",
        kind=object,
    )
    max_move: float | None = _option(
        None,
        "Rules",
        "T",
        "No vehicle drives more than T minutes (km with --metric length).",
        kind=float,
        unlimited=True,
    )
    max_moves: int | None = _option(None, "Rules", "N", "At most N vehicles move.", kind=int)
    closures: Any = _option(
        None, "Rules", "FILE", "Points, lines or polygons that shut roads.", kind=object
    )
    objective: str = _option(
        "mean",
        "Rules",
        "mean|squared|coverage",
        "squared weighs long waits more; coverage counts only calls beyond the first target.",
    )
    target: tuple[float, ...] = _option(
        (4.0, 8.0),
        "Rules",
        "T",
        "Report the share of demand within T minutes (or km). Repeat it for several.",
        kind=float,
        above=True,
        several=True,
    )
    tiles: str | None = _option(
        None, "Output", "NAME_OR_URL", "Put online map tiles behind the roads."
    )

    @property
    def unit(self) -> str:
        return "min" if self.metric == "time" else "km"


def nearest(name: str, known: list[str]) -> str:
    """A remedy for a name that is not known."""
    close = get_close_matches(name, known, 1)
    return f"Did you mean {close[0]!r}?" if close else f"There are {', '.join(known)}."


def files_of(*declared: Declared) -> list[Path]:
    """The files that these options name."""
    values = [getattr(some, one.name) for some in declared for one in file_options(type(some))]
    return [Path(value).expanduser() for value in values if isinstance(value, str | PathLike)]


def file_options(kind: type[Declared]) -> list[Field[Any]]:
    return [option for option in fields(kind) if spec_of(option).kind is object]


STEPS = 10
"""How many plans a trade-off has."""


def checked_steps(steps: Any) -> int:
    return int(_number(steps, Spec("", "", "", int, least=2, most=1000), "--steps") or STEPS)


def _checked(option: Field[Any], value: Any) -> Any:
    spec, flag = spec_of(option), flag_of(option.name)
    if value is None:
        return option.default
    if spec.kind is object:
        return value
    if spec.kind is str:
        return _text(value, spec, flag)
    if not spec.several:
        return _number(value, spec, flag)
    if isinstance(value, str):
        value = value.replace(";", " ").replace(", ", " ").split()
    values = value if hasattr(value, "__iter__") else [value]
    return tuple(dict.fromkeys(_number(one, spec, flag) for one in values)) or option.default


def _text(value: Any, spec: Spec, flag: str) -> str:
    if not spec.choices:
        return str(value)
    choice = str(value).strip().lower().replace("_", "-")
    if choice not in spec.choices:
        raise GeomflError(f"{flag} is one of {', '.join(spec.choices)}, not {value!r}.")
    return choice


def _number(value: Any, spec: Spec, flag: str) -> float | None:
    try:
        number = float(value) if isinstance(value, Real | str) else math.nan
    except (ValueError, OverflowError):
        number = math.nan
    if number == math.inf and spec.unlimited:
        return None
    in_range = spec.least <= number <= spec.most and not (spec.above and number == spec.least)
    if in_range and spec.kind is float:
        return number
    if in_range and number.is_integer():
        return value if type(value) is int else int(number)
    noun = "a whole number" if spec.kind is int else "a number"
    wanted = f"above {spec.least:g}" if spec.above else f"of {spec.least:g} or more"
    if spec.most == 1 or number > spec.most:
        wanted = f"from {spec.least:g} to {spec.most:g}"
    shown = value if isinstance(value, Real) else repr(value)
    raise GeomflError(f"{flag} must be {noun} {wanted}, not {shown}.")
