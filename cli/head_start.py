"""Work that other processes do for a command, on a core that would be idle.

One builds the roads of an extract while the command loads its libraries. After installing, another
compiles half of the solver. Both only fill a cache: if one fails, the command does the work itself
and reports the fault.
"""

import gc
import os
import pickle
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from itertools import islice
from pathlib import Path
from subprocess import Popen
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from geomfl._core import processes, progress
from geomfl.options import AreaOptions, FileOptions

if TYPE_CHECKING:
    from geomfl.network.network import Network

_SEARCHING = ("plan", "demo", "size", "tradeoff")
_WRITING_PLANS = ("plan", "evaluate", "size")
_ON_ROADS = (*_WRITING_PLANS, "tradeoff", "simulate", "postings")
_LEAST_BYTES, _MOST_BYTES = 500_000, 100_000_000
"""A smaller extract is built sooner than a process starts. A larger gains little in proportion."""
_builders: list[tuple[Popen[bytes], str]] = []
"""The processes that wait to build roads, each with the command that it works for."""


@contextmanager
def helpers_for(words: Sequence[str]) -> Iterator[None]:
    """Start the helpers that this command line needs, and kill them when the block ends.

    They start before the line is parsed, which itself takes as long as starting them does.
    """
    with ExitStack() as running:

        def start(function: str) -> list[Popen[bytes]]:
            with suppress(OSError):
                # One that is killed cannot remove its own temporary files.
                folder = running.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))
                helper = processes.start(function, environment={"TMPDIR": folder})
                running.callback(running.enter_context(helper).kill)
                return [helper]
            return []

        if words and processes.cores() > 1 and not any("--threads" in word for word in words):
            if words[0] in _ON_ROADS and _names_a_whole_extract(words):
                _builders.extend((one, words[0]) for one in start(f"{__name__}:build_roads"))
            if words[0] in _SEARCHING:
                progress.before_compiling.append(
                    lambda: start("geomfl.planning.warm_up:compile_solver")
                )
        yield


def _names_a_whole_extract(words: Sequence[str]) -> bool:
    """Whether the roads are a whole extract of a size that is worth a helper."""
    if any(word.startswith(("--bbox", "--boundary")) for word in words):
        return False
    with suppress(OSError, ValueError, IndexError, RuntimeError):
        path = Path(words[words.index("--network") + 1]).expanduser()
        is_extract = {".osm", ".pbf"} & set(path.suffixes)
        return bool(is_extract) and _LEAST_BYTES <= path.stat().st_size <= _MOST_BYTES
    return False


def build_roads() -> None:
    """Build the roads into the cache, in the helper. The area comes in on standard input."""
    gc.set_threshold(200_000)
    _unlist_numpys_tools()
    from geomfl.network import cache
    from geomfl.network.rules.profile import Profile
    from geomfl.network.sources.extract import extract_graph

    area = pickle.load(sys.stdin.buffer)
    path = Path(area.pop("network")).expanduser()
    profile = Profile.of(area)
    if (
        (entry := cache.file_entry(path, None, profile))
        and not entry.exists()
        and cache.is_writable()
    ):
        extract_graph(path, None, profile)
    os._exit(0)


def network_of(area: AreaOptions, options: FileOptions, name: str = "") -> "Network":
    """The roads that the command names. They are read when first needed."""
    wait = _set_to_work(*_builders.pop(), area) if _builders else None
    _unlist_numpys_tools()
    from geomfl.network.network import DeferredNetwork

    return DeferredNetwork(area, options, name, wait)


def _unlist_numpys_tools() -> None:
    """Keep scipy from loading two slow parts of numpy. They still load if named."""
    import numpy as np

    tools = {"f2py", "testing"}
    np.__all__[:] = [name for name in np.__all__ if name not in tools]
    getattr(np, "__numpy_submodules__", set()).difference_update(tools)


def _set_to_work(builder: Popen[bytes], command: str, area: AreaOptions) -> Callable[[], None]:
    """Send the builder its area, and return a function that waits for the roads."""
    assert builder.stdin is not None
    with suppress(OSError), builder.stdin as job:
        pickle.dump(dict(area), job)

    def wait() -> None:
        progress.status(f"Reading the roads in {Path(str(area['network'])).name}")
        for _ in _loading_for_later(command):
            if builder.poll() is not None:
                break
        builder.wait()

    return wait


def _loading_for_later(command: str) -> Iterator[object]:
    """Use the wait for what the command will need, a step at a time."""
    yield None
    from geomfl.planning.warm_up import routing_steps

    yield from islice(routing_steps(), None if command in _SEARCHING else 1)
    if command in _WRITING_PLANS:
        from geomfl.output.templates import load_templates

        for module in ("gis.geopackage_writer", "gis.areas", "gis.geojson_writer", "map.page"):
            yield import_module(f"geomfl.output.{module}")
        load_templates("head.html", "panel.html", "legend.html", "map.html")
