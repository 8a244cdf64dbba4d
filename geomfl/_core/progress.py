"""What the library says while it works. It logs; the command line decides what to show."""

import logging
import time

logger = logging.getLogger("geomfl")


def note(text: str) -> None:
    """Say something worth keeping on the screen, such as the place that matched."""
    logger.info("%s", text)


def status(text: str) -> None:
    """Say what is being done now. The next status replaces it."""
    logger.debug("%s", text)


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
