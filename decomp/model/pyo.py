"""`pyomo.core`, imported on first use. Only workers build models, and the caller should not wait for Pyomo to load."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    globals()[name] = getattr(import_module("pyomo.core"), name)
    return globals()[name]
