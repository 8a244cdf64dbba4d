"""What follows from an option's declaration in options.py: its check, its help and its keyword."""

import ast
import inspect
import math
import re
import sys
import textwrap
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from itertools import pairwise
from numbers import Real
from types import ModuleType
from typing import Any, TypeVar, get_args

from geomfl.errors import GeomflError
from geomfl.options import EveryOption, Spec, flag_of

Function = TypeVar("Function", bound=Callable[..., Any])
_YES, _NO = ("yes", "y", "true", "1", "1.0"), ("no", "n", "false", "0", "0.0")
_BREAKS = re.compile(r"[\x00-\x20\x7f-\x9f\u2028\u2029]+")


class Option:
    """One declaration: `name: Annotated[type, Spec(...)]`, and the docstring below it."""

    def __init__(self, name: str, annotation: Any, type_text: str, help: str) -> None:
        self.spec: Spec
        hint, self.spec = get_args(annotation)
        self.name, self.default, self.help = name, self.spec.default, " ".join(help.split())
        type_text = type_text.strip("'").replace("SavesCalibration", "Calibration")
        self.type_text = type_text.replace("Source", "str | PathLike | DataFrame")
        self.is_file, self.several = self.spec.metavar == "FILE", isinstance(self.default, tuple)
        self.value_type, *others = _members(hint)
        self.choices = [one for one in (self.value_type, *others) if isinstance(one, str)]
        self.may_be_name = str in others
        self.pairs = "=" in self.spec.metavar
        """Whether the value is a dict, whose entries are typed as NAME=VALUE."""

    def checked(self, value: Any) -> Any:
        """A given value in its proper type. It may come as text."""
        if self.is_file:
            return value
        if self.pairs:
            return self._pairs(value)
        if self.value_type is bool:
            return self._truth(value)
        if self.spec.metavar == "TEXT":
            return self._line(value)
        if self.value_type not in (int, float) or (self.may_be_name and _is_name(value)):
            return self._text(value)
        if not self.several:
            return self._number(value)
        if isinstance(value, str):
            value = value.replace(";", " ").replace(", ", " ").split()
        values = value if hasattr(value, "__iter__") else [value]
        return tuple(dict.fromkeys(map(self._number, values))) or self.default

    def _pairs(self, value: Any) -> dict[str, Any] | None:
        """A dict from a dict, from the texts of a repeated flag, or from one text with semicolons.

        Under a metavar that ends in VALUES each entry is a list, and otherwise one text.
        """
        flag, found = flag_of(self.name), dict[str, Any]()
        if isinstance(value, str):
            value = re.split(r"[;\n](?=[^;\n]*=)", value) if value.strip() else []
        for entry in value.items() if isinstance(value, Mapping) else _listed(value):
            name, mark, own = entry.partition("=") if isinstance(entry, str) else ("", "", "")
            if isinstance(value, Mapping):
                name, mark, own = str(entry[0]), "=", entry[1]
            if not (mark and (name := name.strip())):
                raise GeomflError(f"{flag} takes {self.spec.metavar}, not {entry!r}.")
            if self.spec.metavar.endswith("VALUES"):
                found[name] = list(dict.fromkeys([*found.get(name, ()), *_alternatives(own)]))
                if not found[name]:
                    raise GeomflError(f"{flag} has no value for {name!r}. Give one or more.")
            elif found.setdefault(name, _as_text(own)) != _as_text(own):
                raise GeomflError(f"{flag} names two columns for {name!r}. Keep one of them.")
        return found or None

    def _truth(self, value: Any) -> bool:
        word = str(value).strip().lower()
        if word not in _YES + _NO:
            raise GeomflError(f"{flag_of(self.name)} is yes or no, not {value!r}.")
        return word in _YES

    def _line(self, value: Any) -> str | None:
        """Free text as one line that any file can hold. A blank one counts as not given."""
        if isinstance(value, bool) or not isinstance(value, str | Real):
            raise GeomflError(f"{flag_of(self.name)} is a text, not {type(value).__name__}.")
        text = _BREAKS.sub(" ", str(value)).encode(errors="replace").decode()
        return text.strip() or None

    def _text(self, value: Any) -> str:
        if self.spec.metavar == "LIST" and isinstance(value, list | tuple):
            return ",".join(map(_as_text, value))
        choice = str(value).strip().lower().replace("_", "-")
        if self.choices and choice not in self.choices:
            choices = ", ".join(self.choices)
            raise GeomflError(f"{flag_of(self.name)} is one of {choices}, not {value!r}.")
        return choice if self.choices else str(value)

    def _number(self, value: Any) -> float | None:
        spec = self.spec
        try:
            number = float(value) if isinstance(value, Real | str) else math.nan
        except (ValueError, OverflowError):
            number = math.nan
        if number == math.inf and spec.unlimited:
            return None
        in_range = spec.least <= number <= spec.most and not (spec.above and number == spec.least)
        if in_range and self.value_type is float:
            return number
        if in_range and number.is_integer():
            return value if type(value) is int else int(number)
        noun = "a whole number" if self.value_type is int else "a number"
        wanted = f"above {spec.least:g}" if spec.above else f"of {spec.least:g} or more"
        if spec.most == 1 or number > spec.most:
            wanted = f"from {spec.least:g} to {spec.most:g}"
        shown = value if isinstance(value, Real) else repr(value)
        raise GeomflError(f"{flag_of(self.name)} must be {noun} {wanted}, not {shown}.")


def _listed(value: Any) -> Iterable[Any]:
    return value if isinstance(value, Iterable) else [value]


def _alternatives(value: Any) -> list[str]:
    """The values in a list, or in a text with bars between them. A backslash guards a bar."""
    if isinstance(value, str):
        value = [one.replace("\\|", "|") for one in re.split(r"(?<!\\)\|", value)]
    return [_as_text(one) for one in _listed(value)]


def _as_text(value: Any) -> str:
    return "" if value is None else str(value).strip()


def _is_name(value: Any) -> bool:
    return isinstance(value, str) and not re.fullmatch(r"[-+\d.,\s]*(e[-+]?\d+)?", value)


@cache
def declared_in(group: type) -> dict[str, Option]:
    """The options of a TypedDict, by name."""
    texts = _texts(sys.modules[group.__module__])
    return {name: Option(name, hint, *texts[name]) for name, hint in group.__annotations__.items()}


@cache
def _texts(module: ModuleType) -> dict[str, tuple[str, str]]:
    """Each option's type and docstring as written. Python keeps neither at run time."""
    classes: list[Any] = ast.parse(inspect.getsource(module)).body
    return {
        field.target.id: (ast.unparse(field.annotation.slice.elts[0]), below.value.value)
        for declaration in classes
        for field, below in pairwise(getattr(declaration, "body", ()))
        if getattr(declaration, "name", "").endswith("Options") and hasattr(field, "annotation")
    }


def _members(hint: Any) -> list[Any]:
    """The members of a union: `Literal["a", "b"] | None` gives "a", "b" and NoneType."""
    return [member for part in get_args(hint) for member in _members(part)] or [hint]


EVERY = declared_in(EveryOption)
"""The declaration of each option, by its keyword."""


def spell_out_options(function: Function) -> Function:
    """Put each keyword of `**options: Unpack[...]` in the function's signature and docstring.

    That is where `help`, notebooks and the reference look for them.
    """
    signature, entries = inspect.signature(function), []
    *parameters, rest = signature.parameters.values()
    for name, option in declared_in(*get_args(rest.annotation)).items():
        parameters.append(
            inspect.Parameter(
                name, rest.KEYWORD_ONLY, default=option.default, annotation=option.type_text
            )
        )
        text = textwrap.indent(textwrap.fill(option.help, 80), "    ")
        entries.append(f"{name} : {option.type_text}, default {option.default!r}\n{text}")
    function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    function.__doc__ = re.sub(
        r"\*\*options\n.*", "\n".join(entries), inspect.getdoc(function) or ""
    )
    return function
