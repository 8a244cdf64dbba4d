"""How fast the plans are made: `python -m benchmarks.speed [PART ...]`."""

from benchmarks.agency import own_data
from benchmarks.baseline import year_of_a_city
from benchmarks.common import run_parts
from benchmarks.desk import dragging
from benchmarks.kernels import distance_peers, threads
from benchmarks.minutes import many_trips
from benchmarks.process import other_commands, whole_plans
from benchmarks.release import beside_the_release
from benchmarks.service import year_of_a_service
from benchmarks.study import studies

if __name__ == "__main__":
    run_parts(
        {
            "release": beside_the_release,
            "plans": whole_plans,
            "commands": other_commands,
            "study": studies,
            "trips": many_trips,
            "baseline": year_of_a_city,
            "service": year_of_a_service,
            "agency": own_data,
            "desk": dragging,
            "threads": threads,
            "distances": distance_peers,
        }
    )
