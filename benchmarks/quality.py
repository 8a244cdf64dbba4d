"""How good the plans are: `python -m benchmarks.quality [PART ...]`."""

from benchmarks.alarm import full_alarm
from benchmarks.ambulances import roaming_ambulances
from benchmarks.cities import certified_gaps
from benchmarks.common import run_parts
from benchmarks.covering import chance_in_time, maximal_covering
from benchmarks.minutes import held_out_weeks, true_minutes
from benchmarks.peers import integer_programs
from benchmarks.published import orlib, tsplib

if __name__ == "__main__":
    run_parts(
        {
            "orlib": orlib,
            "tsplib": tsplib,
            "cities": certified_gaps,
            "minutes": true_minutes,
            "backtest": held_out_weeks,
            "ambulances": roaming_ambulances,
            "peers": integer_programs,
            "covering": maximal_covering,
            "scatter": chance_in_time,
            "alarm": full_alarm,
        }
    )
