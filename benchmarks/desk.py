"""How soon the desk's figures follow a drag, beside the last release's; and its memory."""

import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import psutil
import requests
from playwright.sync_api import Page, sync_playwright

from benchmarks.common import table
from benchmarks.process import FLEET_100, MANHATTAN, PORTO, run, typical
from benchmarks.release import installed

_DRAGS, _REQUESTS = 24, 500
# From the release of the button: until the figures change, and until the streets are repainted.
_WATCH = """() => {
    window.times = {};
    addEventListener("mouseup", () => (times.up = performance.now()), true);
    const when = (name, selector, what) => new MutationObserver((_, watch) => {
        watch.disconnect();
        requestAnimationFrame(() => setTimeout(() => (times[name] = performance.now() - times.up)));
    }).observe(document.querySelector(selector), what);
    when("figures", "#figures", { childList: true });
    when("streets", ".folium-map", { attributeFilter: ["data-drawn"] });
}"""


@contextmanager
def _serving(arguments: list[Any], **environment: str) -> Iterator[tuple[str, int]]:
    """The address and the process of a desk, which saves its work in a temporary folder."""
    command = [sys.executable, "-m", "geomfl_cli", "serve", "--port", "0", "--quiet"]
    with TemporaryDirectory() as folder:
        own = os.environ | environment | {"GEOMFL_DATA_DIR": folder}
        words = [*command, *map(str, arguments)]
        with subprocess.Popen(
            words, stdout=subprocess.PIPE, text=True, env=own, cwd=folder
        ) as desk:
            try:
                yield desk.stdout.readline().strip(), desk.pid
            finally:
                desk.send_signal(signal.SIGINT)


def _drag(page: Page, number: int) -> dict[str, float]:
    """The seconds that one drag takes to show. Both are missing if it was refused."""
    page.wait_for_timeout(1000)
    box: Any = page.locator("[data-vehicle]").nth(number).bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 12, y + 9, steps=4)
    page.evaluate(_WATCH)
    page.mouse.up()
    page.wait_for_function("times.figures && times.streets")
    times = page.evaluate("times") if page.is_hidden("#refusal") else {}
    return {name: one / 1000 for name, one in times.items() if name != "up"}


def _drags(*urls: str) -> list[pd.DataFrame]:
    """The seconds of the same drags on each desk. The desks take turns."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        pages = [browser.new_page(viewport={"width": 1400, "height": 900}) for _ in urls]
        for page, url in zip(pages, urls, strict=True):
            page.goto(url)
        rounds = [[_drag(page, 4 * number) for page in pages] for number in range(_DRAGS)]
    return [pd.DataFrame(own).dropna() for own in zip(*rounds, strict=True)]


def _memory(url: str, process: psutil.Process) -> list[float]:
    """GB after each fifth of the requests, each for another fleet."""
    address, token = url.split("/?token=")
    fleet, rng, sizes = pd.read_csv(FLEET_100), np.random.default_rng(0), []
    with requests.Session() as session:
        session.trust_env = False
        for number in range(1, _REQUESTS + 1):
            body = {"fleet": fleet.sample(90, random_state=rng).to_dict("records")}
            question = "plan" if number % 100 == 10 else "evaluate"
            session.post(
                f"{address}/api/{question}", json=body, headers={"Authorization": f"Bearer {token}"}
            ).raise_for_status()
            sizes += [process.memory_info().rss / 1e9] * (number % (_REQUESTS // 5) == 0)
    return sizes


def dragging() -> None:
    arguments = [*PORTO, "--fleet", FLEET_100]
    run("plan", MANHATTAN)  # fills numba's cache
    (cold,) = typical(("plan", arguments))
    with TemporaryDirectory() as folder, _serving(arguments) as (url, pid):
        with _serving(arguments, **installed(Path(folder))) as (released, _):
            now, then = _drags(url, released)
        sizes = _memory(url, psutil.Process(pid))
    rows = {
        f"The figures after a drag, median of {len(now)}": ("figures", "median"),
        "The slowest of those": ("figures", "max"),
        "The streets repainted, median": ("streets", "median"),
    }
    lines = [["A cold `geomfl plan`", f"{cold.seconds:.2f}", "", ""]]
    for name, (column, how) in rows.items():
        own, other = (one[column].agg(how) for one in (now, then))
        lines.append([name, f"{own:.3f}", f"{cold.seconds / own:.0f}", f"{own / other:.2f}"])
    header = ["Work", "Seconds", "Times sooner", "Times the last release's"]
    table("The desk on Greater Porto", header, lines)
    counts = [str(_REQUESTS * (fifth + 1) // 5) for fifth in range(5)]
    table("Its memory", ["Requests", *counts], [["GB", *(f"{size:.2f}" for size in sizes)]])
