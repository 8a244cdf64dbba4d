"""How soon the desk's figures follow a drag, beside a cold plan; and its memory."""

import shutil
import signal
import subprocess
import sys
from typing import Any

import numpy as np
import pandas as pd
import psutil
import requests
from playwright.sync_api import sync_playwright

from benchmarks.common import table
from benchmarks.process import FLEET_100, MANHATTAN, PORTO, run, typical

_DRAGS, _REQUESTS = 12, 500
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


def _drags(url: str) -> list[dict[str, float]]:
    times = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1400, "height": 900})
        page.goto(url)
        for number in range(_DRAGS):
            page.wait_for_timeout(1000)
            box: Any = page.locator("[data-vehicle]").nth(7 * number).bounding_box()
            x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
            page.mouse.move(x, y)
            page.mouse.down()
            page.mouse.move(x + 12, y + 9, steps=4)
            page.evaluate(_WATCH)
            page.mouse.up()
            page.wait_for_function("times.figures && times.streets")
            if page.is_hidden("#refusal"):
                times.append(page.evaluate("times"))
    return times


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
    command = [
        sys.executable,
        "-m",
        "geomfl_cli",
        "serve",
        "--port",
        "0",
        "--quiet",
        *map(str, arguments),
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = server.stdout.readline().strip()
            seconds = pd.DataFrame(_drags(url)) / 1000
            sizes = _memory(url, psutil.Process(server.pid))
        finally:
            server.send_signal(signal.SIGINT)
    rows = {
        "A cold `geomfl plan`": cold.seconds,
        f"The figures after a drag, median of {len(seconds)}": seconds["figures"].median(),
        "The slowest of those": seconds["figures"].max(),
        "The streets repainted, median": seconds["streets"].median(),
    }
    lines = ([name, f"{one:.2f}", f"{cold.seconds / one:.0f}"] for name, one in rows.items())
    table("The desk on Greater Porto", ["Work", "Seconds", "Times sooner"], lines)
    counts = [str(_REQUESTS * (fifth + 1) // 5) for fifth in range(5)]
    table("Its memory", ["Requests", *counts], [["GB", *(f"{size:.2f}" for size in sizes)]])
