"""The fleet: where each vehicle stands, and what moving it costs."""

from dataclasses import replace

import numpy as np

from geomfl.inputs.hints import Hints
from geomfl.inputs.points import Points, Source, load


def read_fleet(source: Source, hints: Hints) -> Points:
    points = load(source, hints)
    defaults = {"speed_kmh": np.nan, "weight": 1.0, "fixed": False, "max_move": np.inf}
    values = {name: points.extras.get(name, value) for name, value in defaults.items()}
    return replace(points, table=points.table.assign(**values))
