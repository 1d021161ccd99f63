"""What a study compares: our methods, named variants of them, and a user's own functions."""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any

from decomp.options import METHODS, SOLVERS, Options
from decomp.plant import values
from decomp.plant.errors import InputError
from decomp.plant.extensions import Extension, checked
from decomp.settings import Settings
from decomp.study import functions
from decomp.study.mistakes import Mistakes, Place, one_of

_OPTIONS = ("gap", "workers", "iterations", "window", "step")


@dataclass(frozen=True)
class Configuration:
    method: str
    variant: str  # empty for a plain method
    solver: str  # empty for a function that takes none
    options: dict[str, Any]  # keywords of `solve`
    function: Callable[..., Any] | None = None
    extensions: tuple[Extension, ...] = ()
    common: int = 0  # so many of the first extensions are the whole suite's

    @property
    def name(self) -> str:
        return self.variant or self.method

    def described(self) -> dict[str, Any]:
        """Ready for JSON. Settings at their default are left out, so a release that adds one keeps old runs."""
        settings = _changes(self.options.get("settings", Settings()), Settings())
        options = self.options | {"settings": settings, "gap": float(self.options["gap"])}  # 0 and 0.0 are the same
        options |= {"extensions": [one.name for one in self.extensions]} if self.extensions else {}
        return {"method": self.method, "variant": self.variant, "solver": self.solver, **options}


def checked_options(place: Place, given: Mapping[str, Any], mistakes: Mistakes, method: str = "rolling") -> dict:
    """Those of `solve`'s options that are given, checked as `solve` will check them."""
    wanted = {name: given.get(name) for name in _OPTIONS}
    try:
        options = Options.checked(method=method, solver="highs", time_limit=None, seed=None, **wanted)
    except InputError as error:
        mistakes.found += [f"{values.place(place)}.{problem}" if place else problem for problem in error.problems]
        return {}
    return {name: getattr(options, name) for name, value in wanted.items() if value is not None}


def extensions_of(
    place: Place, given: Any, before: tuple[Extension, ...], folder: Path, mistakes: Mistakes
) -> tuple[Extension, ...]:
    def found(one: Any) -> Extension:
        return one if isinstance(one, Extension) else functions.find_extension(values.text(one), folder)

    added = [mistakes.check(at, one, found) for at, one in mistakes.entries(place, given)]
    with mistakes.at(place):
        return checked([*before, *filter(None, added)])
    return before


def configurations_of(
    methods: Any,
    variants: Any,
    solvers: list[str],
    shared: dict[str, Any],
    common: tuple[Extension, ...],
    folder: Path,
    mistakes: Mistakes,
) -> list[Configuration]:
    """`shared` holds the options that a variant does not set itself."""
    tables: list[tuple[Place, Place, str, dict[str, Any]]] = [
        (place, place, "", {"method": method}) for place, method in mistakes.entries(("methods",), methods)
    ]
    for name, entry in mistakes.table(("variants",), variants).items():
        place: Place = ("variants", name)
        if not name.strip():
            mistakes.add(place, "a variant needs a name")
        known = ("method", "solver", "settings", "extensions", *_OPTIONS)
        table = {"method": entry} if callable(entry) else mistakes.table(place, entry, known)
        tables.append((place, (*place, "method"), name, table))

    configurations, names = [], set()
    for place, method_place, variant, table in tables:
        method = mistakes.check(method_place, table.get("method", "benders"), lambda given: _method(given, folder))
        name, function = method or ("", None)
        options = shared | checked_options(place, table, mistakes, name if name in METHODS else "rolling")
        if "settings" in table:
            options["settings"] = _settings((*place, "settings"), table["settings"], folder, mistakes)
        extensions = extensions_of((*place, "extensions"), table.get("extensions", ()), common, folder, mistakes)
        own_solvers = solvers
        if "solver" in table:
            own_solvers = [mistakes.check((*place, "solver"), table["solver"], one_of("solver", SOLVERS))]
        if function is not None:
            for option in sorted(set(table) - {"method", "extensions"} - set(functions.accepted(function, table))):
                mistakes.add((*place, option), f"the function {name} takes no such keyword")
            own_solvers = own_solvers if functions.accepted(function, {"solver": None}) else [""]
        if method and (variant or name) in names:
            mistakes.add(place, f"the name {values.quote(variant or name)} is entered twice")
        names.add(variant or name)
        configurations += [
            Configuration(name, variant, solver, options, function, extensions, len(common)) for solver in own_solvers
        ]
    return configurations


def _method(given: Any, folder: Path) -> tuple[str, Callable[..., Any] | None]:
    if not callable(given) and ":" not in values.text(given):
        return one_of("method", METHODS)(given), None
    function = given if callable(given) else functions.find(given, folder)
    name = functions.name_of(function) if callable(given) else given
    offered = dict.fromkeys(
        ("time_limit", "seed", "solver", "on_plan", "on_bound", "extensions", "settings", *_OPTIONS)
    )
    try:
        inspect.signature(function).bind(None, **functions.accepted(function, offered))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must take the instance, and then only {', '.join(offered)}; {error}") from None
    if name in METHODS:
        raise ValueError(f"a function must not be called {name}, like one of ours")
    return name, function


def _settings(place: Place, given: Any, folder: Path, mistakes: Mistakes) -> Settings:
    if isinstance(given, Settings):
        return given
    if isinstance(given, Mapping):
        return _build(place, given, Settings(), mistakes)
    with mistakes.at(place):
        if not isinstance(given, str | os.PathLike):
            raise ValueError(f"must be a file's name or a table, not {values.describe(given)}")
        path = folder / given
        is_bundled = os.fspath(given).isidentifier() and not path.exists()
        return Settings.load(given if is_bundled else path)
    return Settings()


def _build(place: Place, given: Any, default: Any, mistakes: Mistakes) -> Any:
    """A settings object like `default` from a table, with tables for the objects within it."""
    table = mistakes.table(place, given, tuple(entry.name for entry in fields(default)), "setting")
    for name, value in table.items():
        if is_dataclass(getattr(default, name)) and not is_dataclass(value):
            table[name] = _build((*place, name), value, getattr(default, name), mistakes)
    try:
        return type(default)(**table)
    except InputError as error:
        mistakes.found += [f"{values.place(place[:3])}.{problem}" for problem in error.problems]
        return default


def _changes(settings: Any, default: Any) -> dict[str, Any]:
    pairs = {entry.name: (getattr(settings, entry.name), getattr(default, entry.name)) for entry in fields(settings)}
    return {
        name: _changes(value, usual) if is_dataclass(value) else value
        for name, (value, usual) in pairs.items()
        if value != usual
    }
