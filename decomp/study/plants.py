"""The plants of a study: files, bundled examples, objects, and grids of generated ones."""

import glob
import hashlib
import itertools
import json
import math
import os
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from decomp import files
from decomp.plant import consistency, generator, values
from decomp.plant.instance import Instance
from decomp.study.mistakes import Mistakes, Place, one_of

MOST_PLANTS = 1_000
MOST_GENERATED_DEMANDS = 5_000_000  # parts × periods, over all generated plants
DIMENSIONS = {
    "parts": consistency.MOST_PARTS,
    "machines": consistency.MOST_MACHINE_TYPES,
    "cells": consistency.MOST_CELLS,
    "periods": consistency.MOST_PERIODS,
}


@dataclass(frozen=True)
class StudyPlant:
    name: str
    content: bytes = field(repr=False)  # the instance as JSON
    size: dict[str, int]
    regime: str = ""  # of a generated plant
    is_reconstruction: bool = False
    scenarios: int = 0

    @property
    def extent(self) -> dict[str, int]:
        return self.size | ({"scenarios": self.scenarios} if self.scenarios else {})

    @classmethod
    def of(cls, name: str, instance: Instance, **remarks: Any) -> "StudyPlant":
        counts = len(instance.parts), len(instance.machines), instance.cells.max_count, len(instance.periods)
        content = json.dumps(instance.to_dict(), separators=(",", ":")).encode()
        return cls(
            name, content, dict(zip(DIMENSIONS, counts, strict=True)), scenarios=len(instance.scenarios), **remarks
        )

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


@dataclass(frozen=True)
class Source:
    """A plant that has a name but may not have been read or generated yet."""

    name: str
    place: Place
    load: Callable[[str], StudyPlant]


def listed_plants(given: Any, folder: Path, mistakes: Mistakes) -> list[Source]:
    found: dict[object, tuple[Place, Any]] = {}  # a file that two patterns match is taken once
    for place, entry in mistakes.entries(("instances",), given):
        with mistakes.at(place):
            for source in [entry] if isinstance(entry, Instance) else _matches(entry, folder):
                identity = os.path.abspath(source) if isinstance(source, Path) else place
                found.setdefault(source if isinstance(source, str) else identity, (place, source))
        if len(found) > MOST_PLANTS:
            mistakes.add(place, f"makes more plants than the limit of {MOST_PLANTS:,}")
            return []
    names = _names([source for _, source in found.values()])
    return [
        Source(name, place, partial(_read, source)) for name, (place, source) in zip(names, found.values(), strict=True)
    ]


def _matches(entry: Any, folder: Path) -> list[Path | str]:
    """Files as paths, and a bundled example as its name."""
    text = os.fspath(entry) if isinstance(entry, os.PathLike) else values.text(entry)
    if not text.strip() or "\0" in text:
        raise ValueError("must name a file, a pattern such as plants/*.json, or a bundled example")
    path = folder / os.path.expanduser(text)
    if text in files.example_names() and not path.is_file() and not any(path.glob("*.csv")):
        return [text]
    if os.path.lexists(path) or not glob.has_magic(text):
        return [path]
    matches = glob.iglob(os.path.expanduser(text), root_dir=folder, recursive=True)
    if not (names := sorted(itertools.islice(matches, MOST_PLANTS + 1), key=_natural_order)):
        raise ValueError(f"no file matches {values.quote(text)}")
    return [folder / name for name in names]


def _natural_order(name: str) -> list[str]:
    return [piece.zfill(20) if piece.isdigit() else piece for piece in re.split(r"(\d+)", name)]


def _names(sources: list[Any]) -> list[str]:
    """A file's stem; where two share it, with the folder and the ending; and if that does not help, with a number."""
    short = [
        source.name or "plant" if isinstance(source, Instance) else Path(os.path.abspath(source)).stem
        for source in sources
    ]
    uses = Counter(short)
    names: list[str] = []
    for source, name in zip(sources, short, strict=True):
        if uses[name] > 1 and isinstance(source, Path):
            name = "/".join(Path(os.path.abspath(source)).parts[-2:])
        name = name.encode(errors="backslashreplace").decode()  # a file's name need not be Unicode
        numbered = (f"{name} ({number})" for number in itertools.count(2))
        names.append(next(free for free in itertools.chain([name], numbered) if free not in names))
    return names


def _read(source: Instance | Path | str, name: str) -> StudyPlant:
    if isinstance(source, Instance):
        return StudyPlant.of(name, source)
    return StudyPlant.of(name, files.read(source), is_reconstruction=files.bundled_example(source) == "paper")


def generated_plants(given: Any, mistakes: Mistakes) -> list[Source]:
    """A plant that two grids have in common is taken once."""
    rules = {name: partial(_size, most) for name, most in DIMENSIONS.items()}
    all_rules = rules | {
        "regime": one_of("regime", generator.REGIME_NAMES),
        "seed": values.whole,
        "scenarios": values.whole,
    }
    grid: dict[tuple[Any, ...], Place] = {}
    for place, entry in mistakes.entries(("generate",), given):
        table = {"regime": "base", "seed": 0, "scenarios": 0} | mistakes.table(place, entry, tuple(all_rules))
        axes = []
        for name, rule in all_rules.items():
            if name not in table and isinstance(entry, dict):
                mistakes.add((*place, name), "is required, but missing")
            axes.append(mistakes.distinct((*place, name), table[name], rule) if name in table else [])
        if (count := len(grid) + math.prod(map(len, axes))) > MOST_PLANTS:
            mistakes.add(place, f"makes {count:,} plants; the limit is {MOST_PLANTS:,}")
            return []
        grid = grid | {point: place for point in itertools.product(*axes) if point not in grid}
    if (demands := sum(point[0] * point[3] * max(point[6], 1) for point in grid)) > MOST_GENERATED_DEMANDS:
        mistakes.add(("generate",), f"parts × periods add up to {demands:,}; the limit is {MOST_GENERATED_DEMANDS:,}")
        return []
    return [Source(_generated_name(*point), place, partial(_generate, point)) for point, place in grid.items()]


def _size(most: int, value: Any) -> int:
    if (size := values.at_least_one(value)) > most:
        raise ValueError(f"must be at most {most:,}, but is {size:,}")
    return size


def _generated_name(parts: int, machines: int, cells: int, periods: int, regime: str, seed: int, scenarios: int) -> str:
    name = f"p{parts}-m{machines}-c{cells}-t{periods}" + (f"-x{scenarios}" if scenarios else "")
    return name + ("" if regime == "base" else f"-{regime}") + (f"-s{seed}" if seed else "")


def _generate(point: tuple[Any, ...], name: str) -> StudyPlant:
    return StudyPlant.of(name, generator.generate(*point), regime=point[4])
