"""`geomfl postings`."""

from pathlib import Path
from typing import Annotated

import geomfl
from geomfl._core.publish import check_bundle
from geomfl._core.wording import percent
from geomfl.options import AreaOptions, PostingsOptions
from geomfl.output import postings_words as words
from geomfl.output.plan_words import cut_off_sentence
from geomfl.output.postings_folder import POSTINGS
from geomfl.output.report_words import headed
from geomfl_cli.flags import Demand, Output, path_flag, with_flags
from geomfl_cli.head_start import network_of
from geomfl_cli.terminal import finish, progress_shown, say, show_table

Fleet = Annotated[
    Path, path_flag("FILE", "The vehicles. Without --candidates, their places are the posts.")
]
_HELPS = {
    "busy": "The share of its time on duty that a vehicle is out on calls, as 0.4.",
    "candidates": "The approved posts, with their names.",
    "needs": 'The kind that the table is for, if the fleet has several, as "1 MEDIC".',
}


@with_flags("postings", PostingsOptions, hidden=["max_move"], helps=_HELPS)
def postings(
    area: AreaOptions, options: PostingsOptions, output: Output, fleet: Fleet, demand: Demand = None
) -> None:
    """Make the table of which posts to fill when so many vehicles are free."""
    with progress_shown(output.quiet):
        check_bundle(POSTINGS, output.path, output.inputs)
        result = geomfl.postings(network_of(area, options), fleet, demand, **options)
        result.save(output.path)
    finish(
        output,
        output.path / "postings.html",
        lambda: _show(result, output.path),
        interrupted=result.summary["stopped"] == "interrupted",
    )


def _show(result: "geomfl.Postings", folder: Path) -> None:
    from geomfl.output.loss_words import area_warning
    from geomfl.results import table_in

    summary = table_in(result).summary
    notation, provenance = words.notation_of(summary, on_page=False), summary.provenance
    if far := area_warning(provenance.far_demand, notation):
        say("", far, style="bold red")
    say("", headed(summary.settings["title"], provenance.place, words.title(summary)), style="bold")
    say(words.verdict(summary, notation), style="bold red" if words.is_no_gain(summary) else "bold")
    say(*words.figures_sentences(summary, notation))
    say(*filter(None, [cut_off_sentence(summary.reached)]), style="bold red")
    say("", words.instruction(summary), *filter(None, [words.staying_sentence(summary)]))
    named = list(zip(summary.table, words.post_names(summary), strict=True))
    for part in range(1, summary.table[-1].part + 1):
        say("", *filter(None, [words.part_title(summary, part)]))
        rows = [
            [f"{one.free}", name, one.street, percent(one.share)]
            for one, name in named
            if one.part == part
        ]
        show_table(["Free", "Post", "Street", "Calls that find so many free"], rows, 3, False)
    show_table(*words.figure_table(summary, notation))
    say("", *words.caveats(summary))
    say("", words.proof_sentence(summary, notation), *summary.notes, *words.remarks(summary))
    say(f"Sheet: {folder / 'postings.html'}", style="bold")
    say(f"Files: {folder} (postings.csv, which simulate takes as --postings, and summary.json)")
