"""Command lines for the user to copy."""

import os
import shlex
import subprocess
from dataclasses import fields
from pathlib import Path

from geomfl.options import Declared, Options, Place, flag_of


def plan_command(place: Place, fleet: Path, demand: Path | None, options: Options) -> str:
    """The `geomfl plan` command with these inputs, and the options that are not the default."""
    words = ["geomfl", "plan", *_flags(place), "--fleet", str(fleet)]
    words += ["--demand", str(demand)] * (demand is not None) + _flags(options)
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _flags(declared: Declared) -> list[str]:
    words = []
    for option in fields(declared):
        value = getattr(declared, option.name)
        if value != option.default:
            for one in value if isinstance(value, tuple) else (value,):
                words += [
                    flag_of(option.name),
                    f"{one:.12g}" if isinstance(one, float) else str(one),
                ]
    return words
