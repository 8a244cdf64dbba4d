"""The flags that commands share, made from the options as the library declares them."""

import functools
import inspect
from collections.abc import Callable, Collection
from dataclasses import Field, fields
from pathlib import Path
from typing import Annotated, Any

import typer

from geomfl.options import Declared, Options, Place, flag_of, spec_of

Fleet = Annotated[
    Path,
    typer.Option(metavar="FILE", help="Where the vehicles stand: id, lat, lon.", readable=False),
]
Demand = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="Where the demand is. Without it, it is estimated from the streets.",
        readable=False,
    ),
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.", readable=False)]


def _switch(flag: str, text: str) -> Any:
    return typer.Option(flag, help=text, metavar="", rich_help_panel="Output")


Json = Annotated[bool, _switch("--json", "Print the results as JSON alone.")]
Quiet = Annotated[bool, _switch("--quiet", "Print only warnings and errors.")]
Open = Annotated[bool, _switch("--open", "Open the page in the browser.")]

Command = Callable[..., None]
_DECLARED: dict[str, type[Declared]] = {"place": Place, "options": Options}


def with_flags(
    *, only: Collection[str] | None = None, hidden: Collection[str] = ()
) -> Callable[[Command], Command]:
    """Turn a command's parameters `place` and `options` into a flag for each of their fields.

    `only` names the options that it takes. Those in `hidden`, by name or group, are accepted but
    not listed, so that a command line for `plan` also works with its sibling commands.
    """

    def decorate(command: Command) -> Command:
        own = inspect.signature(command).parameters
        taken = {
            name: [one for one in _in_order(kind) if kind is Place or not only or one.name in only]
            for name, kind in _DECLARED.items()
            if name in own
        }

        @functools.wraps(command)
        def run(**values: Any) -> None:
            for name, options in taken.items():
                values[name] = _DECLARED[name](
                    **{one.name: values.pop(one.name) for one in options}
                )
            command(**values)

        parameters = []
        for name, parameter in own.items():
            flags = [_flag(one, hidden) for one in taken.get(name, ())]
            parameters += flags or [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def _in_order(kind: type[Declared]) -> list[Field[Any]]:
    """Few users need the search's options, so they come after the others."""
    return sorted(fields(kind), key=lambda one: spec_of(one).group in ("Search", "Output"))


def _flag(option: Field[Any], hidden: Collection[str]) -> inspect.Parameter:
    """Values arrive as text, and the library checks them as it does for `batch`."""
    spec = spec_of(option)
    flag = typer.Option(
        flag_of(option.name),
        metavar="NAME" if spec.choices else spec.metavar,
        help=" ".join(filter(None, (_choices(spec.choices), spec.help, _default(option.default)))),
        rich_help_panel=spec.group,
        hidden=option.name in hidden or spec.group in hidden,
    )
    kind = list[str] | None if spec.several else str | None
    keyword = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(option.name, keyword, default=None, annotation=Annotated[kind, flag])


def _choices(choices: tuple[str, ...]) -> str:
    return f"{', '.join(choices[:-1])} or {choices[-1]}." if choices else ""


def _default(value: Any) -> str:
    values = value if isinstance(value, tuple) else (value,)
    shown = (f"{one:g}" if isinstance(one, float) else str(one) for one in values)
    return "" if value is None else f"Default: {' and '.join(shown)}."
