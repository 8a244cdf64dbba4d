"""The flags that commands share, made from the options as the library declares them."""

import functools
import inspect
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from geomfl import options as declared
from geomfl._core.checked_options import Given, checked, files_in
from geomfl._core.declared_options import EVERY, Option, declared_in
from geomfl._core.publish import files_of
from geomfl.options import AreaOptions, flag_of
from geomfl.output.command_line import as_typed

Command = Callable[..., None]
_PANELS: dict[str, Collection[str]] = {
    "Area": [*declared_in(declared.PlaceOptions), *declared_in(declared.LineOptions), "refresh"],
    "Vehicle": declared_in(declared.ProfileOptions),
    "Costs": declared_in(declared.CostOptions),
    "Load": declared_in(declared.BusyOptions) | declared_in(declared.LoadOptions),
    "Dispatch": declared_in(declared.ServiceOptions) | declared_in(declared.DispatchOptions),
    "Input": declared_in(declared.TripOptions) | declared_in(declared.LogOptions),
    "Fleet": [*declared_in(declared.ShareOptions), "needs", *declared_in(declared.FleetOptions)],
    "Rules": declared_in(declared.RuleOptions) | declared_in(declared.RoadOptions),
    "Search": declared_in(declared.StepOptions) | declared_in(declared.SearchOptions),
    "Output": ["title", *declared_in(declared.OutputOptions)],
}
"""The headings of --help, in order. An option gets a flag only if it is under one."""
_SWITCHES = {
    "json": "Print the results as JSON alone.",
    "quiet": "Print only warnings and errors.",
    "open": "Open the page in the browser.",
}


def path_flag(metavar: str, text: str) -> Any:
    """A flag for a path. typer does not check it, since the library's messages say more."""
    return typer.Option(metavar=metavar, help=text, readable=False)


Fleet = Annotated[Path, path_flag("FILE", "Where the vehicles stand: id, lat, lon.")]
Demand = Annotated[
    Path | None,
    path_flag("FILE", "Where the demand is. Without it, it is estimated from the streets."),
]


class Output(NamedTuple):
    """Where a command writes, and what it shows."""

    path: Path
    inputs: tuple[Path, ...]
    """The files that the command line names, which the output must not replace."""
    json: bool = False
    quiet: bool = False
    open: bool = False


def with_flags(
    out: str,
    group: type = declared.PlanOptions,
    *,
    area: type = AreaOptions,
    only: Collection[str] = EVERY,
    hidden: Collection[str] = (),
    switches: Collection[str] = _SWITCHES,
    defaults: Mapping[str, Any] | None = None,
    helps: Mapping[str, str] | None = None,
) -> Callable[[Command], Command]:
    """Turn a command's parameters `area`, `options` and `output` into their flags.

    `out` is the default of --out, if there is one. The command takes the options of `area`, and
    those of `group` in `only`. Those in `hidden` are accepted but not listed, so that a command
    line for `plan` also works with its siblings. `defaults` and `helps` take the place of the
    options' own.
    """

    defaults, helps = defaults or {}, helps or {}

    def decorate(command: Command) -> Command:
        # typer reads a command's flags from its signature, so `run` is given one that has them.
        own = dict(inspect.signature(command).parameters)
        of_area = declared_in(area) if own.pop("area", None) else {}
        taken = [name for name in declared_in(group) if name in only]

        @functools.wraps(command)
        def run(**values: Any) -> None:
            if of_area:
                values["area"] = checked({name: values.pop(name) for name in of_area}, area)
            given = {name: value for name in taken if (value := values.pop(name)) is not None}
            options: Given = checked({**defaults, **given}, group)
            output = Output(
                path=values.pop("out", Path()).expanduser(),
                inputs=files_of(*files_in(values.get("area", {}), options), *values.values()),
                **{one: values.pop(one) for one in switches},
            )
            command(**values, options=options, output=output)

        what = ("FILE", "The file to write.") if "." in out else ("DIR", "The folder to write.")
        flags: dict[str, Any] = {"out": (Path, path_flag(*what), Path(out))} if out else {}
        for panel, names in _PANELS.items():
            for one in (EVERY[name] for name in names if name in (*of_area, *taken)):
                default, text = defaults.get(one.name, one.default), helps.get(one.name, one.help)
                flags[one.name] = _flag(one, panel, one.name in hidden, default, text)
        for name in switches:
            switch = typer.Option(
                flag_of(name), help=_SWITCHES[name], metavar="", rich_help_panel="Output"
            )
            flags[name] = (bool, switch, False)
        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters = [
            one.replace(kind=keyword)
            for one in own.values()
            if one.name not in ("options", "output")
        ]
        parameters += [
            inspect.Parameter(name, keyword, default=default, annotation=Annotated[value, flag])
            for name, (value, flag, default) in flags.items()
        ]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def _flag(
    option: Option, panel: str, hidden: bool, default: Any, text: str
) -> tuple[Any, Any, Any]:
    """An option's type, flag and default for typer. Its value arrives as text, to be checked."""
    shown: dict[str, Any] = {"metavar": option.spec.metavar, "rich_help_panel": panel}
    if option.value_type is bool:
        return bool, typer.Option(flag_of(option.name), help=text, **shown), False
    repeats = option.several or option.pairs
    *first, last = option.choices or [""]
    sentences = [
        f"{', '.join(first)} or {last}." if first else "",
        text,
        "Repeat the flag for each." if repeats else "",
        f"Default: {' and '.join(as_typed(default))}." if default is not None else "",
    ]
    flag = typer.Option(
        flag_of(option.name), hidden=hidden, help=" ".join(filter(None, sentences)), **shown
    )
    return list[str] | None if repeats else str | None, flag, None
