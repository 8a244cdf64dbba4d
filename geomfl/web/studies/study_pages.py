"""The commands' own pages, made for the board and shown in a tab of their own.

An action makes a page's files under a key that the browser has chosen, and the tab then asks for
them by that key. They are kept in memory, and only the latest few.
"""

import html
import io
import re
import zipfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlencode

from starlette.responses import HTMLResponse, Response

from geomfl._core.progress import Stopwatch
from geomfl.api.baseline import draw_up
from geomfl.errors import GeomflError
from geomfl.output.templates import render
from geomfl.planning.outcome import Outcome
from geomfl.results import Baseline, Calibration, Plan, Simulation, Sizing
from geomfl.web.board import Board, Scenario
from geomfl.web.page_request import PageRequest
from geomfl.web.page_words import page_in_page_words, page_sentences
from geomfl.web.refusal import RefusalError
from geomfl.web.replies import file_response, page_response
from geomfl.web.shown_plan import shown_outcome
from geomfl.web.studies import record_calibration, recorded_calls, study_answers, study_view
from geomfl.web.workspace import Workspace

_SCRIPT = re.compile(r"<script>(.*?)</script>", re.DOTALL)


def _caution(page: Path, cautions: Iterable[str]) -> None:
    """Put under a page's answer what the desk says against it, which no command could know."""
    said = (f'<p class="cut-off">{html.escape(one)}</p>' for one in page_sentences(cautions))
    text = page.read_bytes().replace(b"</header>", f"{''.join(said)}</header>".encode(), 1)
    page.write_bytes(text)


def save_report(workspace: Workspace, board: Board, scenario: Scenario, folder: Path) -> Outcome:
    """Write the folder of what a scenario shows."""
    outcome = shown_outcome(workspace, board, scenario)
    Plan(outcome).save(folder)
    asked = scenario.proposal.asked if scenario.proposal else scenario
    _caution(folder / "map.html", study_view.on_paper(workspace, board, asked, outcome.summary))
    return outcome


def _baseline(request: PageRequest, folder: Path) -> None:
    workspace, board, scenario = request.workspace, request.board, request.scenario
    network = workspace.network(board.roads, scenario.profile) if board.roads else None
    posts = workspace.fleet(board.start, board.fleet_name) if board.start.free else None
    calls = recorded_calls.calls_in(workspace, recorded_calls.log_of(board))
    options = recorded_calls.log_options(workspace, board, scenario)
    Baseline(draw_up(calls, posts, network, options, Stopwatch())[0]).save(folder)


def _backtest(request: PageRequest, folder: Path) -> None:
    fit = record_calibration.fit_behind(request.workspace, request.board, request.scenario)
    Calibration(fit).save(folder / "calibration.json")
    misfits = record_calibration.misfits(request.workspace, request.board)
    _caution(folder / "calibration.html", misfits)


def _calibration(request: PageRequest, folder: Path) -> None:
    if (file := request.board.files.get("calibration")) is None:
        raise GeomflError("There is no calibration yet.")
    folder.mkdir()
    if isinstance(file.source, str | Path):
        (folder / "calibration.json").write_bytes(Path(file.source).read_bytes())
    else:
        file.source.save(folder / "calibration.json")  # type: ignore[union-attr]


def _size(request: PageRequest, folder: Path) -> None:
    workspace, board, scenario = request.workspace, request.board, request.scenario
    options = study_answers.size_options(workspace, board, scenario)
    outcome, curve = workspace.sizing(board, scenario, **options)
    Sizing(outcome, curve).save(folder)
    cautions = study_view.on_paper(workspace, board, scenario, outcome.summary)
    for page in folder.glob("*.html"):
        _caution(page, cautions)


def _replay(request: PageRequest, folder: Path) -> None:
    workspace, board, at = request.workspace, request.board, request.at
    Simulation(study_answers.replay(workspace, board, at)).save(folder)
    premises = " ".join(study_view.premises_of_replay(workspace, board, at))
    _caution(folder / "simulation.html", [*study_view.doubts(workspace, board), premises])


def _report(request: PageRequest, folder: Path) -> None:
    save_report(request.workspace, request.board, request.scenario, folder)


_PAGES: dict[str, tuple[Callable[[PageRequest, Path], None], str]] = {
    "baseline": (_baseline, "baseline.html"),
    "backtest": (_backtest, "calibration.html"),
    "calibration": (_calibration, "calibration.json"),
    "size": (_size, "size.html"),
    "replay": (_replay, "simulation.html"),
    "report": (_report, "map.html"),
}
"""How to write the folder of each page, and which of its files is shown."""


def make_page(request: PageRequest) -> Board:
    """Make the files of a page, for `response` to send."""
    if (name := request.text("name")) not in _PAGES:
        raise RefusalError(422, "name", name, "There is no such page.", "Reload the desk.")
    with TemporaryDirectory(prefix="geomfl-") as root:
        _PAGES[name][0](request, folder := Path(root, name))
        files = {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}
    for page in (one for one in files if one.endswith(".html")):
        files[page] = page_in_page_words(files[page].decode()).encode()
    request.workspace.pages.put((name, request.text("key")), files)
    return request.board


def response(workspace: Workspace, query: Mapping[str, str]) -> Response:
    """A page that was made. With `file`, it is another of its folder; with `save`, all of that."""
    name = query["page"]
    files = workspace.pages.find((name, query.get("key"))) or {}
    if not files or (file := query.get("file", _PAGES[name][1])) not in files:
        return _shown(render("page_gone.html"), 404)
    if "save" in query:
        return file_response(f"{name}.zip", _zipped(name, files))
    if not file.endswith(".html"):
        return file_response(file, files[file])
    address = "/?" + urlencode({one: query[one] for one in ("token", "page", "key")})
    page = files[file].decode()
    for other in files:
        page = page.replace(f'<a href="{other}">', f'<a href="{address}&amp;file={other}">')
    tools = render("page_tools.html", address=address)
    start, _, end = page.rpartition("</body>")
    return _shown(f"{start}{tools}</body>{end}")


def _shown(page: str, status: int = 200) -> HTMLResponse:
    """The page, which may run its own scripts and can ask for nothing."""
    return page_response(page, _SCRIPT.findall(page), status)


def _zipped(folder: str, files: Mapping[str, bytes]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        for name, own in sorted(files.items()):
            archive.writestr(f"{folder}/{name}", own)
    return content.getvalue()
