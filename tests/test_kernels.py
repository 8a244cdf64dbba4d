"""Kernels that count no references must never come to own an array."""

import importlib
import pkgutil

from numba.core.dispatcher import Dispatcher

import geomfl


def compiled_functions():
    names = (one.name for one in pkgutil.walk_packages(geomfl.__path__, "geomfl."))
    values = (one for name in names for one in vars(importlib.import_module(name)).values())
    return {one for one in values if isinstance(one, Dispatcher)}


def returns_arrays(function):
    return "ndarray" in str(function.py_func.__annotations__["return"])


def test_only_allocating_code_returns_or_is_handed_new_arrays():
    functions = compiled_functions()
    assert any(map(returns_arrays, functions))
    for function in functions:
        if not function.targetoptions["_nrt"]:
            source = function.py_func
            named = (source.__globals__.get(name) for name in source.__code__.co_names)
            called = [one for one in named if isinstance(one, Dispatcher)]
            assert not list(filter(returns_arrays, [function, *called])), function
