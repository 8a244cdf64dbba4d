"""`geomfl baseline`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import geomfl
from geomfl._core.checked_options import changed, only, without_effect
from geomfl._core.declared_options import declared_in
from geomfl._core.publish import check_bundle
from geomfl.errors import warn
from geomfl.options import AreaOptions, BaselineOptions, PlaceOptions, ProfileOptions
from geomfl.output.baseline_folder import BASELINE
from geomfl.output.command_line import plan_command
from geomfl.output.notation import Notation
from geomfl.output.report_words import headed
from geomfl_cli.flags import Output, path_flag, with_flags
from geomfl_cli.head_start import network_of
from geomfl_cli.terminal import finish, progress_shown, say, show_table

if TYPE_CHECKING:
    from geomfl.recorded.account import Account

Log = Annotated[Path, path_flag("FILE", "The dispatch export: a row for each unit or incident.")]
Posts = Annotated[
    Path | None, path_flag("FILE", "The vehicles' posts, to map and to compare with the log.")
]


@with_flags("baseline", BaselineOptions, hidden=declared_in(ProfileOptions))
def baseline(
    area: AreaOptions, options: BaselineOptions, output: Output, log: Log, fleet: Posts = None
) -> None:
    """Say what really happened, from your dispatch export. With an area, map the late calls."""
    with progress_shown(output.quiet):
        check_bundle(BASELINE, output.path, output.inputs)
        network = network_of(area, options) if only(area, PlaceOptions) else None
        if network is None:
            warn(without_effect(area, area, "no area is named"))
        result = geomfl.baseline(log, network, fleet, **options)
        result.save(output.path)

    def show() -> None:
        from geomfl.results import account_in

        account = account_in(result)
        _show(account, output.path)
        _show_next(account, area, options, log, fleet)

    finish(output, output.path / "baseline.html", show)


def _show(account: "Account", folder: Path) -> None:
    from geomfl.output import baseline_words as words

    summary, notation = account.summary, Notation(units=account.units, on_page=False)
    place = account.graph.name if account.graph else ""
    say("", headed(account.title, place, words.headline(summary, notation)), style="bold")
    say(f"{words.scope(summary)} {words.answer(summary, notation)}".rstrip())
    say(*words.cautions(account, notation), style="yellow")
    if words.given(summary):
        show_table(*_narrow(*words.interval_table(summary, notation)))
        say("Response runs from the first dispatch to the first arrival, and total from the call.")
    say(*words.interval_remarks(summary), *words.lacking_columns(summary))
    for title, groups in (
        ("Priority", [(one.priority, one.steps) for one in summary.by_priority]),
        ("Kind", [(one.kind, one.steps) for one in summary.by_kind]),
    ):
        if summary.judged_by and len(groups) > 1:
            say("", f"{words.TITLES[summary.judged_by]} by {title.lower()}, in minutes:")
            show_table(*_narrow(*words.group_table(summary, title, groups, notation)), spaced=False)
            if more := len(groups) - len(words.largest(groups)):
                say(f" ... and {more:,} more in by_{title.lower()}.csv")
    say(*filter(None, [words.mixture(summary, notation)]))
    say("", words.work_sentence(summary), *words.work_remarks(account))
    say(*filter(None, [words.roster_remark(summary)]))
    say(*words.fleet_sentences(summary), *words.row_sentences(account))
    say("", f"Page:  {folder / 'baseline.html'}", style="bold")
    say(f"Files: {folder} ({', '.join(one for one in BASELINE.files if 'html' not in one)})")


def _narrow(header: list[str], rows: list[list[str]]) -> tuple[list[str], list[list[str]]]:
    """One of the page's tables without its second column, so that it fits in 80."""
    return [header[0], *header[2:]], [[row[0], *row[2:]] for row in rows]


def _show_next(
    account: "Account", area: AreaOptions, options: BaselineOptions, log: Path, fleet: Path | None
) -> None:
    """End with the command that fits a model to this log, or else with what the log lacks."""
    if not (account.summary.steps.response.count and account.log.points.table["lat"].count()):
        say("To fit a model with geomfl calibrate, export places, dispatches and arrivals too.")
        return
    has_area = bool(only(area, PlaceOptions))
    named = area if has_area else changed(area, city="Your town, country")
    command = plan_command(named, options, "calibrate", log=log, fleet=fleet or Path("fleet.csv"))
    wanted = [*([] if has_area else ["your area"]), *([] if fleet else ["your vehicles' posts"])]
    using = f", with {' and '.join(wanted)}" if wanted else ""
    say(f"Next, fit a model to these records and test it{using}:", f"  {command}")
