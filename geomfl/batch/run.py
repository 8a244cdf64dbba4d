"""Run the scenarios that are not finished, and compare them all."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any

import pandas as pd

from geomfl._core import progress
from geomfl._core.own_files import starts_with
from geomfl._core.publish import (
    Bundle,
    FileKind,
    check_bundle,
    check_file,
    publish_bundle,
    publish_file,
)
from geomfl._core.records import from_json
from geomfl.api.engine import Engine
from geomfl.batch.jobs import Files, Job, run_here, run_on_cluster
from geomfl.batch.scenario import ScenarioRow, read_table
from geomfl.errors import GeomflError
from geomfl.inputs.fleet import no_fleet
from geomfl.inputs.table.hints import Hints
from geomfl.network.cache import digest_of
from geomfl.network.network import DeferredNetwork, Network
from geomfl.options import BatchOptions
from geomfl.output.map.tiles import tile_layer
from geomfl.output.spreadsheet import write_csv
from geomfl.planning.outcome import SUMMARY_FORMAT, PlanSummary
from geomfl.planning.posing import read_inputs

COMPARISON = "comparison.csv"
_OUR_COLUMN = (
    r"(total|mean|p90|max|within_[^,]+)_(before|after)|place|unit|vehicles|moved|gap|left_out"
    "|warnings|stopped|measure|minutes|added|removed|needed|needed_at_least|within_at_most"
    "|max_at_least|reached|scatter|replay_(mean|p90|within)|needs|off_duty|proof|last_gap"
)
_COMPARISON = FileKind(
    "comparison of a batch",
    starts_with(rf"name,status(,({_OUR_COLUMN}))*,folder,error(,({_OUR_COLUMN}))*\r?\n"),
)


@dataclass(eq=False)
class ScenarioResult:
    """What became of a scenario."""

    scenario: ScenarioRow
    status: str = "not run"
    """The other statuses are "done", "skipped", "failed" or "interrupted"."""
    summary: PlanSummary | None = None
    error: Exception | None = None

    @property
    def message(self) -> str:
        """The error as the user reads it, with the scenario's row; empty if there is none."""
        if self.error is None:
            return ""
        cause = "" if isinstance(self.error, GeomflError) else f"{type(self.error).__name__}: "
        return f"{self.scenario.where}: {cause}{self.error}"

    def fail(self, error: Exception) -> None:
        self.status, self.error = "failed", error


def run_batch(
    table: Path, folder: Path, scheduler: str | None, options: BatchOptions
) -> list[ScenarioResult]:
    """Write a plan folder for each scenario, and the comparison, also after Ctrl-C.

    `options` say how to read the table, and give the units of rows that state none.
    """
    scenarios = read_table(table, Hints.of(options), options.get("units"))
    entries = [ScenarioResult(scenario) for scenario in scenarios]
    inputs = [table, *(path for entry in entries for path in entry.scenario.files)]
    check_file(_COMPARISON, folder / COMPARISON, inputs)
    jobs = _jobs(entries, folder, inputs)
    try:
        for entry, result in run_on_cluster(jobs, scheduler) if scheduler else run_here(jobs):
            if isinstance(result, Exception):
                entry.fail(result)
            else:
                _store(entry, result, folder / entry.scenario.folder, inputs)
            progress.note(f"{entry.scenario.name}: {entry.status}")
            if entry.status == "interrupted":
                break
    except KeyboardInterrupt:
        progress.note("Interrupted. Run the same command again to go on.")
    with publish_file(_COMPARISON, folder / COMPARISON, inputs) as path:
        write_csv(comparison(entries), path)
    return entries


def _jobs(
    entries: list[ScenarioResult], folder: Path, inputs: list[Path]
) -> Iterator[tuple[ScenarioResult, Job]]:
    """Read the inputs here, one area after the other, so that each is downloaded once."""
    digest = cache(digest_of)
    by_area = sorted(entries, key=lambda entry: entry.scenario.area_key)
    for _, group in groupby(by_area, lambda entry: entry.scenario.area_key):
        # Roads that failed to open fail the area's other scenarios too, without another try.
        engine: Engine | Exception | None = None
        network: Network | None = None
        for entry in group:
            scenario = entry.scenario
            fingerprint = scenario.fingerprint(digest)
            if summary := _earlier_summary(folder / scenario.folder, scenario.bundle, fingerprint):
                entry.status, entry.summary = "skipped", summary
                continue
            try:
                options = scenario.options()
                network = network or DeferredNetwork(scenario.area(), options)
                tile_layer(options["tiles"])
                check_bundle(scenario.bundle, folder / scenario.folder, inputs)
                fleet = scenario.cells.get("fleet") or no_fleet()
                read = read_inputs(fleet, scenario.cells.get("demand"), options, network)
            except Exception as error:
                entry.fail(error)
                continue
            try:
                engine = engine or Engine(Network(network.graph), None, {})
            except Exception as error:
                engine = error
            if isinstance(engine, Exception):
                entry.fail(engine)
            else:
                yield entry, Job(engine, read, options.get("share"), fingerprint)


def _earlier_summary(folder: Path, bundle: Bundle, fingerprint: str) -> PlanSummary | None:
    """The summary in the folder, if all its files are there and were made from the same inputs."""
    try:
        text = (folder / "summary.json").read_text("utf-8")
        summary = from_json(PlanSummary, json.loads(text))
        same = (summary.format, summary.fingerprint) == (SUMMARY_FORMAT, fingerprint)
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
    files = bundle.files_beside(text)  # an earlier release wrote fewer
    return summary if same and all((folder / name).is_file() for name in files) else None


def _store(entry: ScenarioResult, result: Files, folder: Path, inputs: list[Path]) -> None:
    """Write a finished scenario's files to its folder, and record how it ended."""
    try:
        with publish_bundle(entry.scenario.bundle, folder, inputs) as stage:
            for name in entry.scenario.bundle.files:
                (stage / name).write_bytes(result[name])
    except GeomflError as error:
        entry.fail(error)
    else:
        entry.summary = summary = from_json(PlanSummary, json.loads(result["summary.json"]))
        entry.status = "interrupted" if summary.stopped == "interrupted" else "done"


def comparison(entries: list[ScenarioResult]) -> pd.DataFrame:
    """The table of comparison.csv, with a row for each scenario."""
    rows = [
        {"name": entry.scenario.name, "status": entry.status}
        | (_figures(entry.summary) if entry.summary else {})
        for entry in entries
    ]
    summaries = [entry.summary for entry in entries]
    table = (
        pd.DataFrame(rows)
        .convert_dtypes()
        .assign(
            folder=[entry.scenario.folder if entry.summary else "" for entry in entries],
            error=[entry.message for entry in entries],
            stopped=[summary and summary.stopped for summary in summaries],
            measure=[summary and summary.figured for summary in summaries],
            minutes=[summary and summary.minutes.basis for summary in summaries],
        )
    )
    answers = pd.DataFrame([_answers(summary) if summary else {} for summary in summaries])
    return table.join(answers.dropna(axis=1, how="all").convert_dtypes())


def _answers(summary: PlanSummary) -> dict[str, Any]:
    """Columns that only some questions have."""
    return {
        "added": len(summary.added) or None,
        "removed": len(summary.removed) or None,
        "needed": summary.size and summary.size.needed,
        "needed_at_least": summary.size and summary.size.needed_at_least,
        "within_at_most": summary.within_at_most,
        "max_after": summary.worst and summary.after.max,
        "max_at_least": summary.worst and summary.worst.at_least,
        "needs": summary.selected and summary.selected.needs,
        "off_duty": (summary.selected and len(summary.selected.off_duty)) or None,
        "proof": summary.alarm and summary.alarm.proof,
        "last_gap": summary.alarm and summary.alarm.last_gap,
        "scatter": summary.minutes.scatter or None,
        "replay_mean": summary.replay and summary.replay.after.mean,
        "replay_p90": summary.replay and summary.replay.after.p90,
        "replay_within": summary.replay and summary.replay.after.share,
    }


def _figures(summary: PlanSummary) -> dict[str, Any]:
    """The columns that every finished scenario has."""
    states = {"before": summary.before, "after": summary.after}
    return {
        "place": summary.place,
        "unit": summary.unit,
        "vehicles": summary.vehicles,
        "moved": summary.moved,
        **{f"total_{state}": own.total for state, own in states.items()},
        **{f"mean_{state}": own.mean for state, own in states.items()},
        **{f"p90_{state}": own.p90 for state, own in states.items()},
        **{
            f"within_{target}_{state}": own.within[target]
            for target in summary.after.within
            for state, own in states.items()
        },
        "reached": summary.reached,
        "gap": summary.gap,
        "left_out": summary.left_out.points,
        "warnings": len(summary.warnings),
    }
