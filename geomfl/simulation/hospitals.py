"""The hospitals on the roads, and which is the nearest to each place."""

from dataclasses import dataclass

import numpy as np

from geomfl._core.arrays import Floats, Ints, Objects
from geomfl._core.wording import rows_named
from geomfl.inputs.points import Points, Source, open_draft
from geomfl.inputs.table.hints import Hints
from geomfl.routing.travel import Travel
from geomfl.snapping.snapper import Snapper, too_far


@dataclass(frozen=True, eq=False)
class Hospitals:
    """Where patients are taken."""

    points: Points
    node: Ints
    ids: Objects
    """The nodes and the ids of those that are on the roads."""
    nearest: Ints
    minutes: Floats
    """For each node, that of its nearest hospital or -1, and the usual drive. Each has one more
    entry, for the node -1."""
    warnings: tuple[str, ...]


def read_hospitals(source: Source, hints: Hints) -> Points:
    draft = open_draft(source, hints, "hospitals")
    draft.require_places("hospital")
    return draft.finish()


def snap_hospitals(points: Points, snapper: Snapper, travel: Travel) -> Hospitals:
    """Put the hospitals on the roads. Those beyond them are left out, with a warning."""
    snapped, warnings = snapper.snap_points(points), list(points.warnings)
    if (far := snapped.node < 0).all():
        remedy = "No hospital is near enough. Take a larger area, or raise --max-snap."
        raise too_far(snapper, points, snapped, remedy)
    if far.any():
        warnings.append(
            f"{points.label}, {rows_named(points.table['row'][far].to_numpy())}: left out, since "
            f"it is more than {snapper.max_snap:g} m from the roads. A larger area or --max-snap "
            "would take it in."
        )
    node = snapped.node[~far].astype(np.int64)
    service = travel.service(node, "from-demand", np.zeros(len(node)))
    nearest = np.r_[np.r_[node, -1][service.vehicle], -1]
    ids = points.table["id"].to_numpy(object)[~far]
    return Hospitals(points, node, ids, nearest, np.r_[service.cost, np.inf], tuple(warnings))
