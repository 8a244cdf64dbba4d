"""Results on standard output; progress, warnings and errors on standard error."""

import logging
import re
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

from geomfl._core.progress import logger
from geomfl.errors import GeomflWarning
from geomfl.output.section import Section
from geomfl_cli.flags import Output

if TYPE_CHECKING:
    import pandas as pd

_SECONDS_BETWEEN_LINES = 5
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def _plain(text: object, style: str = "") -> Text:
    """Text in which a name from a file is neither markup nor a command to the terminal."""
    return Text(_CONTROL.sub(" ", str(text)), style=style)


def say(*lines: str, style: str = "") -> None:
    """Print each of the lines. With none, nothing is printed."""
    for line in lines:
        Console().print(_plain(line, style), soft_wrap=True)


def show_warnings(texts: Iterable[str]) -> None:
    for text in texts:
        Console(stderr=True).print(_plain("Warning: ", "yellow") + _plain(text), soft_wrap=True)


def show_error(text: str) -> None:
    Console(stderr=True).print(_plain("Error: ", "bold red") + _plain(text), soft_wrap=True)


def show_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1, spaced: bool = True
) -> None:
    """Print a table, below an empty line if it is `spaced`.

    Its first `left` columns are text, and the others are figures.
    """
    if spaced:
        say("")
    table = Table(box=None, header_style="bold", padding=(0, 1))
    for position, title in enumerate(header):
        is_text = position < left
        table.add_column(_plain(title), justify="left" if is_text else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(_plain, row))
    console = Console()
    console.width = console.width if console.is_terminal else 200
    console.print(table)


def show_section(section: Section | None) -> None:
    """Print a finding, its table and its remarks, below an empty line."""
    if section is None:
        return
    say("", *filter(None, [section.heading]), style="bold")
    say(*filter(None, [section.lead]), style="bold red" if section.is_bad else "")
    if section.rows:
        show_table(section.header, section.rows, section.text_columns, spaced=bool(section.lead))
    if notes := [*section.remarks, *section.method]:
        say(*([""] if section.rows else []), *notes)


def records_json(table: "pd.DataFrame") -> str:
    return table.to_json(orient="records", indent=2, double_precision=15)


def finish(
    output: Output,
    page: Path,
    show: Callable[[], None],
    *,
    json: str = "",
    interrupted: bool = False,
) -> None:
    """End a command: `show` its results or print their `json`, and open its page if asked to.

    By default the JSON is the saved summary.json, so that --json shows the very same text. A
    command that was `interrupted` ends with the status that Ctrl-C gives.
    """
    import webbrowser

    if output.json:
        print(json or (output.path / "summary.json").read_text(encoding="utf-8").rstrip("\n"))
    elif not output.quiet:
        show()
    if output.open and not webbrowser.open(page.resolve().as_uri()):
        show_warnings([f"No browser could be started. Open {page} yourself."])
    if interrupted:
        raise typer.Exit(130)


@contextmanager
def warnings_shown() -> Iterator[None]:
    """Hold the library's warnings back, and print them below the results."""
    with warnings.catch_warnings(record=True, action="always", category=GeomflWarning) as caught:
        try:
            yield
        finally:
            show_warnings(str(one.message) for one in caught or () if one.category is GeomflWarning)


class _Progress(logging.Handler):
    """A spinner on a terminal. Elsewhere a line for each stage, and every few seconds."""

    def __init__(self) -> None:
        super().__init__()
        self.console = Console(stderr=True)
        self.spinner = self.console.status("Starting", refresh_per_second=4)
        self._stage, self._shown = "", 0.0

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        is_due = time.monotonic() - self._shown > _SECONDS_BETWEEN_LINES
        if record.levelno > logging.DEBUG:
            self.console.print(_plain(text, "dim"), soft_wrap=True)
        elif self.console.is_terminal:
            self.spinner.update(_plain(text))
        elif (stage := text.split(":")[0]) != self._stage or is_due:
            self._stage, self._shown = stage, time.monotonic()
            print(_plain(text).plain, "...", file=sys.stderr, flush=True)


@contextmanager
def progress_shown(quiet: bool) -> Iterator[None]:
    """Within this block, show the library's progress unless `quiet`."""
    if quiet:
        yield
        return
    handler, level = _Progress(), logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    if handler.console.is_terminal:
        handler.spinner.start()
    try:
        yield
    finally:
        handler.spinner.stop()
        logger.removeHandler(handler)
        logger.setLevel(level)
