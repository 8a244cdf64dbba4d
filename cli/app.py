"""The process that runs a command, with the settings that only its owner may change."""

import gc
import io
import os
import sys

from geomfl_cli.head_start import helpers_for


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    # BLAS does no work here, but its idle threads would spin on the cores that the solver needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The files are flushed once, when all are written.
    os.environ.setdefault("OGR_SQLITE_SYNCHRONOUS", "OFF")
    # Megabytes. With less, a large layer's spatial index is written many times over.
    os.environ.setdefault("OGR_SQLITE_CACHE", "64")
    # Collecting among the libraries' many small objects slows the start and the end.
    gc.set_threshold(200_000)
    # A thread that comes back from compiled code would wait 5 ms for its next turn.
    sys.setswitchinterval(0.0002)
    try:
        with helpers_for(sys.argv[1:]):
            from geomfl_cli.commands import run

            run()
    finally:
        gc.freeze()
