"""Keeping what is slow to make and will be needed again."""

from collections.abc import Callable
from functools import wraps
from typing import Generic, TypeVar
from weakref import WeakKeyDictionary

Key = TypeVar("Key")
Value = TypeVar("Value")


class Latest(Generic[Value]):
    """A cache of the latest few values, whose keys need only be comparable.

    The entries are replaced whole, so threads may share it.
    """

    def __init__(self, most: int) -> None:
        self._most = most
        self._entries: list[tuple[object, Value]] = []

    def get(self, key: object, make: Callable[[], Value]) -> Value:
        """The value for this key, which is made unless it is among the latest."""
        (value,) = [value for other, value in self._entries if other == key] or [make()]
        self.put(key, value)
        return value

    def find(self, key: object) -> Value | None:
        """The value for this key, if it is among the latest."""
        return next((value for other, value in self._entries if other == key), None)

    def put(self, key: object, value: Value) -> None:
        """Make this the latest entry, in place of any that has its key."""
        others = (entry for entry in self._entries if entry[0] != key)
        self._entries = [(key, value), *others][: self._most]


def remembered(function: Callable[[Key], Value]) -> Callable[[Key], Value]:
    """Keep a function's result for as long as its argument lives.

    The result must not refer to the argument, or that would live for ever.
    """
    results: WeakKeyDictionary[Key, Value] = WeakKeyDictionary()

    @wraps(function)
    def recall(key: Key) -> Value:
        if key not in results:
            results[key] = function(key)
        return results[key]

    return recall
