"""A baseline's figures as flat tables, for its CSV files and its DataFrames."""

from dataclasses import fields
from typing import Any, get_args, get_type_hints

import numpy as np
import pandas as pd

from geomfl.inputs.records.incidents import INTERVALS
from geomfl.recorded.account import Account, BaselineSummary
from geomfl.recorded.intervals import Steps

_NAMES = ("kind", "priority", "unit", "shift")


def table_of(summary: BaselineSummary, name: str) -> pd.DataFrame:
    """One of the summary's lists. It has its columns even if it has no rows."""
    own = [one.name for one in fields(get_args(get_type_hints(BaselineSummary)[name])[0])]
    columns = [*own[:-1], *_flat(summary.steps)] if own[-1] == "steps" else own
    rows = [
        vars(one) | (_flat(one.steps) if "steps" in own else {}) for one in getattr(summary, name)
    ]
    table = pd.DataFrame(rows, columns=columns)
    unknown = [one for one in columns if one not in _NAMES and table[one].dtype == object]
    return table.astype(dict.fromkeys(unknown, float))


def incident_table(account: Account) -> pd.DataFrame:
    """A row for each incident, with the unit that came first and the minutes that were used."""
    log = account.log
    points, first = log.points.table, log.sent.iloc[log.first_unit]
    time = np.floor(log.times.local).astype("datetime64[s]")
    return pd.DataFrame(
        {
            "id": points["id"].to_numpy(),
            "time": time if log.is_dated else pd.DatetimeIndex(time).strftime("%H:%M:%S"),
            "lat": points["lat"].to_numpy(),
            "lon": points["lon"].to_numpy(),
            "priority": log.priority,
            "unit": first["unit"].array,
            "kind": first["kind"].array,
            **{f"{name}_min": minutes for name, minutes in account.minutes.items()},
        }
    )


def _flat(steps: Steps) -> dict[str, Any]:
    cells: dict[str, Any] = {"incidents": steps.incidents}
    for name in INTERVALS:
        one = steps.of(name)
        cells |= {f"{name}_count": one.count, f"{name}_mean": one.mean, f"{name}_p90": one.p90}
        cells |= {f"{name}_within_{target}": share for target, share in one.within.items()}
    return cells
