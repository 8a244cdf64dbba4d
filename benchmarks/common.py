"""What the benchmarks share: the data, timing, and tables in Markdown."""

import os
import platform
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import psutil
from scipy.sparse import csr_array

import geomfl
from geomfl.network.graph import Graph

DATA = Path(os.environ.get("GEOMFL_BENCHMARK_DATA") or Path(__file__).parents[2] / "shared/data")
Result = TypeVar("Result")


def timed(work: Callable[..., Result], *arguments: Any, **options: Any) -> tuple[Result, float]:
    started = time.perf_counter()
    result = work(*arguments, **options)
    return result, time.perf_counter() - started


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print each row as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def run_parts(parts: dict[str, Callable[[], None]]) -> None:
    """Run the parts named on the command line, or else all."""
    chosen = sys.argv[1:] or list(parts)
    if not DATA.is_dir():
        sys.exit(f"{DATA} is missing. Set GEOMFL_BENCHMARK_DATA to the folder of the data.")
    if not set(chosen) <= set(parts):
        sys.exit(f"The parts are {', '.join(parts)}.")
    warnings.simplefilter("ignore")
    memory = psutil.virtual_memory().total / 2**30
    print(
        f"geomfl {geomfl.__version__}, Python {platform.python_version()}, {platform.machine()}, "
        f"{os.cpu_count()} cores, {memory:.0f} GB"
    )
    for name in chosen:
        parts[name]()


def minutes_matrix(graph: Graph) -> csr_array:
    """The graph for scipy, with the cheapest of any parallel edges."""
    edges, count = graph.edges, len(graph.nodes)
    order = np.argsort(edges.minutes)
    pair = edges.tail.astype(np.int64) * count + edges.head
    kept = order[np.unique(pair[order], return_index=True)[1]]
    ends = (edges.tail[kept].astype(np.int32), edges.head[kept].astype(np.int32))
    return csr_array((edges.minutes[kept] + 1e-12, ends), shape=(count, count))
