"""How much of a simulated response is a fitted factor that stands in for unknown posts."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geomfl._core.checked_options import changed
from geomfl._core.wording import listing
from geomfl.network.paces import ANY
from geomfl.options import ServiceOptions, flag_of
from geomfl.simulation.caveat import Caveat
from geomfl.simulation.pacing import has_paces, pacing_of
from geomfl.simulation.runs import Runs


@dataclass(frozen=True)
class FittedPart:
    """The first arrivals of one kind at the calls of one priority."""

    kind: str
    priority: str
    calls: int
    mean: float
    fitted_min: float
    """The minutes of that mean which the roads alone would not give. They may be negative."""
    share: float


def fitted_parts(runs: Runs) -> tuple[FittedPart, ...]:
    """The parts of the first fleet's run that rest on such a factor, the largest first."""
    edits, fleet, run, source = runs.inputs.edits, runs.fleets[0], runs.replays[0], runs.source
    if not (edits.factors and edits.factors.paces.stand_ins):
        return ()
    plain, options = replace(fleet, scatter=None), changed(runs.inputs.options, scatter=0)
    pacing = pacing_of(run.calls, source.priority, plain, runs.travel.graph, edits, options)
    stated, parts = fleet.points.table["kind"].fillna(ANY).to_numpy(object), []
    for number in np.unique(pacing.kind):
        own = run.part(np.r_[pacing.kind == number, False][run.sent.vehicle.clip(-1)])
        call, kind = np.flatnonzero(own.answered), stated[pacing.kind == number][0]
        columns = {
            "mean": own.response_min[call],
            "trip": own.drive_min[call] - pacing.turnouts(run.calls, call, own.vehicle[call]),
            "priority": ANY if source.priority is None else np.asarray(source.priority)[call],
        }
        for priority, rows in pd.DataFrame(columns).groupby("priority"):
            pace = edits.pace(kind, priority) if has_paces(edits) else edits.pace(ANY, ANY)
            if pace and pace.stand_in:
                mean, minutes = rows["mean"].mean(), rows["trip"].mean() * (1 - 1 / pace.stand_in)
                parts.append(FittedPart(kind, priority, len(rows), mean, minutes, minutes / mean))
    return tuple(sorted(parts, key=lambda one: -one.calls))


def fitted_doubts(runs: Runs, parts: tuple[FittedPart, ...]) -> list[str]:
    """Warn if the factor of these parts was fitted to a service with other rules than this one."""
    edits, options = runs.inputs.edits, runs.inputs.options
    fitted = edits.factors.paces.fitted_with if edits.factors else ()
    differences = [
        f"{'with' if name in fitted else 'without'} {flag_of(name)}"
        for name in ServiceOptions.__annotations__
        if (options.get(name) is not None) != (name in fitted)
    ]
    warning = Caveat(
        f"{edits.factors_label} was made {listing(differences)}, unlike this simulation. Its "
        "factor for vehicles with unknown posts then need not give the recorded mean. Give "
        "calibrate and simulate the same options.",
        "The model was fitted under other rules for hospitals or priorities than these, so its "
        "times may be too short or too long.",
    )
    return [warning] if differences and parts else []
