"""Keeping what is slow to make and will be needed again."""

from collections.abc import Callable
from functools import wraps
from typing import Generic, TypeVar
from weakref import WeakKeyDictionary

Key = TypeVar("Key")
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


def remembered(function: Callable[[Key], Value]) -> Callable[[Key], Value]:
    """Keep the result for as long as its argument lives. It must not refer to that."""
    results: WeakKeyDictionary[Key, Value] = WeakKeyDictionary()

    @wraps(function)
    def recall(key: Key) -> Value:
        if key not in results:
            results[key] = function(key)
        return results[key]

    return recall
