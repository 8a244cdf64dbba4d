"""Keeping the few large things that were needed last."""

from collections.abc import Callable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Latest(Generic[Value]):
    """Keys need only be comparable. The entries are replaced whole, so threads may share it."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._entries: list[tuple[object, Value]] = []

    def get(self, key: object, make: Callable[[], Value]) -> Value:
        """The value for this key, which is made unless it is among the latest."""
        (value,) = [value for other, value in self._entries if other == key] or [make()]
        others = (entry for entry in self._entries if entry[0] != key)
        self._entries = [(key, value), *others][: self._most]
        return value
