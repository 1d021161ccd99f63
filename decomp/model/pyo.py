"""`pyomo.core`, imported on first use. Only workers build models, and the caller should not wait for Pyomo to load."""

import typing
from importlib import import_module


def __getattr__(name: str) -> typing.Any:
    if name.startswith("__"):
        raise AttributeError(name)
    globals()[name] = getattr(import_module("pyomo.core"), name)
    return globals()[name]
