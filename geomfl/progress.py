"""What the library says while it works. It logs; the command line decides what to show."""

import logging

logger = logging.getLogger("geomfl")


def note(text: str) -> None:
    """Say something worth keeping on the screen, such as the place that matched."""
    logger.info("%s", text)


def status(text: str) -> None:
    """Say what is being done now. The next status replaces it."""
    logger.debug("%s", text)
