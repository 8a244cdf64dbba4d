"""A user with more than one tab, and a town to plan in."""

from pathlib import Path

from tests.network.maps import Map
from tests.planning.towns import table
from tests.web.seen import unpacked
from tests.web.users import User

_HIDE = """(value) => {
  if (document.hidden === value) return;
  Object.defineProperty(document, "hidden", { value, configurable: true });
  document.dispatchEvent(new Event("visibilitychange"));
}"""


def five_at_a_corner(folder):
    """The files of a grid, of five vehicles at its corner, and of calls that draw each away."""
    fleet, demand = folder / "fleet.csv", folder / "demand.csv"
    table([(0, 100)] * 5, id=list("ABCDE"), crew=list("vwxyz")).to_csv(fleet, index=False)
    calls = [(700, 100), (600, 700), (100, 700), (300, 400), (400, 0)]
    table(calls, calls=[90, 80, 70, 60, 50]).to_csv(demand, index=False)
    return Map().grid(8).write(folder), fleet, demand


class Tab(User):
    """A headless browser hides no tab, so this one tells its page that it is hidden."""

    @property
    def is_hidden(self):
        return self.page.evaluate("document.hidden")

    def hide(self):
        self.page.evaluate(_HIDE, True)

    def unhide(self):
        self.page.evaluate(_HIDE, False)

    def wait_for_view(self, view):
        self.page.wait_for_selector(f'body[data-revision="{view["revision"]}"]')
        self.wait()

    def download(self, folder, button="Download"):
        """Press the button, and unpack what it gives under the file's own name."""
        with self.page.expect_download() as download:
            self.press(button)
        content = Path(download.value.path()).read_bytes()
        return unpacked(content, folder / download.value.suggested_filename)
