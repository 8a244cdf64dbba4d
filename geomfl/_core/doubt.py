"""A message about something that a file leaves open, with the answers that would settle it."""

from collections.abc import Iterable, Mapping
from typing import Self


class Doubt(str):
    """As an error or a warning it is its text, which names a flag. The desk asks it instead."""

    option = question = ""
    choices: Mapping[str, str]
    """By the option's value, what to call it."""
    picks = 1
    """How many of the choices make up the value, with commas between."""
    place: tuple[float, float] | None = None
    """Coordinates whose system is in doubt."""

    def asking(
        self, option: str, question: str, choices: Iterable[str] = (), **more: object
    ) -> Self:
        self.option, self.question = option, question
        self.choices = choices if isinstance(choices, Mapping) else {one: one for one in choices}
        vars(self).update(more)
        return self
