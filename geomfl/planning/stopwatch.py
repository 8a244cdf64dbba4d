"""Where the time went."""

import time


class Stopwatch:
    def __init__(self) -> None:
        self._seconds: dict[str, float] = {}
        self._last = time.perf_counter()

    def lap(self, stage: str) -> None:
        """Put the time since the last lap down to this stage."""
        last, self._last = self._last, time.perf_counter()
        self._seconds[stage] = self._seconds.get(stage, 0.0) + self._last - last

    def seconds(self) -> dict[str, float]:
        stages = {**self._seconds, "total": sum(self._seconds.values())}
        return {stage: round(seconds, 3) for stage, seconds in stages.items()}
