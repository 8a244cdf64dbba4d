"""Random work in two tabs. After each step, all that leaves the desk is of what a tab shows."""

import random
import shutil
from itertools import count
from pathlib import Path

import numpy as np
import pytest

from tests.planning.towns import random_town, table
from tests.web.desks import mean_of, minutes_in
from tests.web.saving import at, desk_on, roads_in, view
from tests.web.seen import (
    OPTIONS,
    Seen,
    assert_download_holds,
    evaluated,
    rounded,
    seen_in,
    table_in,
    unpacked,
)
from tests.web.tabs import Tab

pytestmark = pytest.mark.filterwarnings("ignore::geomfl.GeomflWarning")

KINDS = ("VAN", "CAR")
VALUES = {
    "target": ["0.5", "1:30", "4"],
    "turnout": ["", "1", "0,5"],
    "scatter": ["", "0.3"],
    "max_moves": ["", "2", "3"],
    "move_cost": ["", "0.1"],
    "rate": ["", "", "1"],
}


class Town:
    """A small town's files, a desk on them, and the checks of what that shows."""

    def __init__(self, seed, folder):
        rng = np.random.default_rng(seed)
        self.folder, self.network = folder, random_town(rng, folder, size=6)
        corners = 100 * rng.integers(0, 6, (25, 2))
        self.demand, self.fleet = folder / "demand.csv", folder / "fleet.csv"
        table(corners, calls=rng.integers(5, 50, 25)).to_csv(self.demand, index=False)
        posts = [(0, 0), (0, 100), (100, 0), (100, 100), (0, 200)]
        turnouts = [0.2, 0.2, None, 0.4, 0.2] if seed % 2 else None
        fleet = table(posts, id=list("ABCDE"), turnout_min=turnouts, kind=[*KINDS, *KINDS, "VAN"])
        fleet.to_csv(self.fleet, index=False)
        self.project, self._names = folder / "work.geomfl", count()

    def desk(self):
        roads = roads_in(self.network.graph.sources[0])
        return desk_on(roads, self.fleet, self.demand, project=self.project)

    def new_path(self):
        return self.folder / f"step{next(self._names)}"

    def checked(self, seen, content):
        """Check a download against the library's summary of what is seen, and return that."""
        download = unpacked(content, self.new_path())
        columns = table_in(download / "fleet.csv").filter(["id", "turnout_min", "kind"])
        expected = evaluated(self.network, self.demand, seen, columns)
        assert_download_holds(seen, download, expected)
        return expected

    def assert_reopens(self, seen, index, expected, with_download=False):
        copy = shutil.copy(self.project, self.new_path().with_suffix(".geomfl"))
        with desk_on(project=copy) as desk:
            scenario = view(desk)["scenarios"][index]
            assert seen_in(scenario) == seen
            assert scenario["overloaded"] or mean_of(scenario) == mean_in(expected)
            if with_download:
                self.checked(seen, desk.send("/api/desk/download", {"scenario": index})[1])


def mean_in(summary):
    return pytest.approx(summary["after"]["mean"], rel=1e-6)


def random_action(rng, shown):
    """Any of the page's actions, on this view."""
    index = rng.randrange(len(shown["scenarios"]))
    scenario = shown["scenarios"][index]
    one, plan = rng.choice(scenario["vehicles"]), scenario["proposal"]
    place = at(100 * rng.randrange(6), 100 * rng.randrange(6))
    option = rng.choice(list(VALUES))
    choices = [
        ("move", {"id": one["id"], **place}),
        ("mark", {"id": one["id"], "busy": not one["busy"]}),
        ("mark", {"id": one["id"], "fixed": not one["fixed"]}),
        ("rename", {"id": one["id"], "name": rng.choice(["A", "new-1", "007", "Süd, 2"])}),
        ("kind", {"id": one["id"], "kind": rng.choice(KINDS)}),
        ("add", place),
        ("set", {"option": "needs", "value": rng.choice(["", "1 VAN", "1 VAN + 1 CAR"])}),
        ("close", {"name": "", **at(100 * rng.randrange(5) + 50, 100 * rng.randrange(6))}),
        *[("set", {"option": option, "value": rng.choice(VALUES[option])})] * 2,
        *[("plan", {}), ("undo", {})] * 2,
        ("redo", {}),
        ("size", {"percent": "90", "stay": False}),
        ("station", {"closes": rng.random() < 0.5}),
        ("compare" if len(shown["scenarios"]) == 1 else "keep", {}),
        *[("remove", {"id": one["id"]})] * (len(scenario["vehicles"]) > 3),
        *[("reopen", {"wkt": shut["wkt"]}) for shut in scenario["closures"][:1]],
        *[("clear_orders", {})] * bool(scenario["orders"]),
    ]
    if plan and not plan["accepted"]:
        ids = [move["id"] for move in plan["moves"] if rng.random() < 0.6]
        choices += [("tick", {"ids": ids}), ("accept", {})] * 12 + [("discard", {})]
    action, fields = rng.choice(choices)
    return action, {"scenario": index, "revision": shown["revision"], **fields}


def work_through_requests(seed, steps, folder):
    rng, town, stale = random.Random(seed), Town(seed, folder), 0
    with town.desk() as desk:
        tabs = [view(desk)] * 2
        for step in range(steps):
            tab, before = rng.randrange(2), view(desk)
            if rng.random() < 0.75:
                tabs[tab] = before
            action, fields = random_action(rng, tabs[tab])
            reply = desk.act(action, **fields)
            if asked := reply.get("question"):
                reply = desk.act(action, **fields, answers={"go_on": asked["choices"][0][0]})
            if action == "size" and "view" in reply:
                reply = desk.act("offer_size", **fields)
            print(step, action, fields, reply.get("refused"))
            if fields["revision"] != before["revision"]:
                assert reply["current"] == view(desk) == before
                stale += 1
            tabs[tab] = now = view(desk)
            index = min(fields["scenario"], len(now["scenarios"]) - 1)
            scenario = now["scenarios"][index]
            if "view" in reply and scenario["after"]:
                asked = {"scenario": index, "revision": now["revision"]}
                seen = seen_in(scenario)
                expected = town.checked(seen, desk.send("/api/desk/download", asked)[1])
                assert scenario["overloaded"] or mean_of(scenario) == mean_in(expected)
                town.assert_reopens(seen, index, expected, with_download=bool(seen.changed))
    return stale


def test_random_requests_from_two_tabs(tmp_path):
    assert work_through_requests(1, 15, tmp_path), "no request was stale"


CONTROLS = {
    **{name: f"[data-act={name}]" for name in ("plan", "undo", "redo", "compare")},
    "other scenario": "#tabs [aria-pressed=false]",
    "keep": ".pane .title .link",
    "reopen": "#closures button",
    "tick": "#proposal input",
    "accept": "#proposal .main",
    "clear": "[aria-label='Clear the orders']",
}
WEIGHTS = {"tick": 6, "accept": 4, "plan": 2, "undo": 2, "option": 2, "reload": 2}
_READ = """(names) => {
  const all = (selector, box = document) => [...box.querySelectorAll(selector)];
  const index = Math.max(0, all("#tabs button").findIndex((one) => one.ariaPressed === "true"));
  const pane = all(".pane")[index];
  const titles = all("#figures thead th").slice(1).filter((one) => one.textContent !== "Change");
  const column = all(".pane").length > 1 ? index : titles.length - 1;
  const cells = (row) => [row.cells[0].textContent, row.cells[column + 1].textContent];
  return {
    index,
    markers: all("[data-vehicle]", pane).map(({ dataset, classList }) =>
      [dataset.vehicle, dataset.at.split(","), classList.contains("busy")]),
    closures: all("[data-wkt]", pane).map(({ dataset }) => dataset.wkt),
    options: names.map((name) => [name, all(`#options [name=${name}]`)[0].value]),
    ticks: all("#proposal input").map(({ value, checked }) => [value, checked]),
    plan: all("#proposal h2")[0]?.textContent ?? "",
    orders: all("#orders .name").map(({ textContent }) => textContent),
    figures: Object.fromEntries(all("#figures tbody tr").map(cells)),
    mean: all("[data-figure=mean]")[0]?.textContent,
  };
}"""


def seen_on(page):
    """What the page shows, from its elements alone."""
    changed, is_whole = {name for name, ticked in page["ticks"] if ticked}, bool(page["plan"])
    if page["plan"].startswith("Accepted"):
        _, some, _, every, _ = page["plan"].split()
        changed, is_whole = set(page["orders"][-int(some) :]), some == every
    return Seen(
        {name: rounded(place) for name, place, _ in page["markers"]},
        {name for name, _, busy in page["markers"] if busy},
        set(page["closures"]),
        {name: float(text) for name, text in page["options"] if text},
        changed,
        is_whole and all(ticked for _, ticked in page["ticks"]),
        page["orders"],
    )


def assert_page_has(page, expected):
    after, figures = expected["after"], page["figures"]
    if figures["Mean"] == "overloaded":
        assert expected["busy"]["overloaded"]
        return
    # A time is shown to the second, and never as the target unless it is that.
    assert minutes_in(figures["Mean"]) == pytest.approx(after["mean"], abs=1 / 60)
    assert minutes_in(figures["90th percentile"]) == pytest.approx(after["p90"], abs=1 / 60)
    shares = [text for title, text in figures.items() if title.startswith("Within")]
    share = next(float(text.split()[0]) for text in shares if "%" in text)
    assert share == pytest.approx(100 * next(iter(after["within"].values())), abs=0.1)
    if not page["ticks"]:
        assert float(page["mean"]) == pytest.approx(after["mean"], abs=0.0051)


def do_something(rng, user, done):
    """One gesture, of those that the page now offers. Its name is returned."""
    page, now = user.page, user.page.evaluate(_READ, OPTIONS)
    pane = page.locator(".pane").nth(now["index"])
    name = rng.choice(now["markers"])[0]
    marker = pane.locator(f'[data-vehicle="{name}"]')

    def spot():
        box = pane.locator(".folium-map").bounding_box()
        side = 0.3 * min(box["width"], box["height"])
        middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        return [one + rng.uniform(-side, side) for one in middle]

    def drag():
        box = marker.bounding_box()
        page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        page.mouse.down()
        page.mouse.move(*spot(), steps=3)
        page.mouse.up()
        page.wait_for_selector("body[aria-busy=true], #chosen:visible, #refusal:visible")

    def use(tool):
        user.press(tool)
        page.mouse.click(*spot())
        user.wait()
        user.press("Move")

    def rename():
        marker.click()
        page.get_by_label("Its name").fill(f"Unit {rng.randrange(100)}")
        page.keyboard.press("Enter")

    def set_option():
        option = rng.choice(list(VALUES))
        user.field(option).fill(rng.choice(VALUES[option]))
        page.keyboard.press("Enter")

    def ask():
        page.locator("#asking").evaluate("part => part.open = true")
        page.locator(rng.choice(["#add-station", "#close-station"])).click()

    gestures = {
        "drag": drag,
        "busy": lambda: marker.press("b"),
        "pin": lambda: marker.press("p"),
        "add": lambda: use("Add a vehicle"),
        "shut": lambda: use("Shut a road"),
        "rename": rename,
        "kind": lambda: (marker.click(), page.get_by_label("Its kind").select_option("CAR")),
        "option": set_option,
        "reload": page.reload,
        **({"remove": lambda: marker.press("Delete")} if len(now["markers"]) > 3 else {}),
        **({"ask": ask} if now["figures"] else {}),
    }
    for kind, selector in CONTROLS.items():
        if controls := page.locator(f"{selector}:visible:enabled").all():
            gestures[kind] = rng.choice(controls).click
    # What has been done least comes first, so that a short run has a little of everything.
    kind = min(gestures, key=lambda one: (done.count(one) + rng.random()) / WEIGHTS.get(one, 1))
    gestures[kind]()
    user.wait()
    if page.is_visible("#question"):
        page.locator("#choices button").first.click()
        user.wait()
    return kind


def work_in_a_browser(seed, steps, folder, visit):
    rng, town, done = random.Random(seed), Town(seed, folder), []
    with town.desk() as desk:
        users = [visit(desk), visit(desk)]
        for step in range(steps):
            # The tab that waits may be hidden. Its user then acts before it has caught up.
            user, other = users if rng.random() < 0.6 else users[::-1]
            other.hide() if rng.random() < 0.4 else other.unhide()
            done.append(do_something(rng, user, done))
            if "up to date" in user.page.inner_text("#reason"):
                done.append("stale")
            print(step, users.index(user), done[-2:])
            user.unhide()
            user.wait_for_view(view(desk))
            page = user.page.evaluate(_READ, OPTIONS)
            if user.page.is_visible("#download"):
                with user.page.expect_download() as download:
                    user.press("Download")
                seen = seen_on(page)
                expected = town.checked(seen, Path(download.value.path()).read_bytes())
                assert_page_has(page, expected)
                town.assert_reopens(seen, page["index"], expected)
            if not other.is_hidden:
                other.wait_for_view(view(desk))
    return done


def test_random_work_in_two_tabs_of_a_browser(tmp_path, visit):
    done = work_in_a_browser(3, 24, tmp_path, lambda desk: Tab(visit(desk).page))
    assert {"stale", *WEIGHTS} <= {*done}
