"""A suite: the plants, methods, solvers and seeds of a study, from a TOML file or from Python."""

import json
import os
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from decomp.files.json_reader import StrPath, blaming
from decomp.options import DEFAULT_GAP, DEFAULT_SECONDS, METHODS, SOLVERS
from decomp.plant import values
from decomp.plant.errors import InputError
from decomp.plant.extensions import Extension
from decomp.plant.instance import Instance
from decomp.study.configurations import Configuration, checked_options, configurations_of, extensions_of
from decomp.study.latex import CHOICES, LatexOptions
from decomp.study.mistakes import Mistakes, one_of
from decomp.study.plants import MOST_PLANTS, Source, StudyPlant, generated_plants, listed_plants

MOST_KILOBYTES = 256
MOST_RUNS = 100_000
_MOST_DOTS = 200  # on one line; tomllib's time and memory grow with the square of a dotted key's length


@dataclass(frozen=True)
class Grid:
    """A suite once it is checked. Listed plants have been read; generating waits until the study starts."""

    listed: list[StudyPlant]
    generated: list[Source]
    configurations: list[Configuration]
    seeds: list[int]
    time_limits: dict[str, float]
    reference_costs: dict[str, float]
    memory_limit_mb: float | None
    latex: LatexOptions

    def plants(self) -> list[StudyPlant]:
        mistakes = Mistakes()
        generated = [mistakes.check(source.place, source.name, source.load) for source in self.generated]
        mistakes.refuse()
        return self.listed + generated


@dataclass(frozen=True, kw_only=True)
class Suite:
    """The fields of a suite file. Raises InputError with every mistake. Paths are relative to `folder`."""

    name: str = "Study"
    instances: Sequence[StrPath | Instance] = ()
    generate: Sequence[Mapping[str, Any]] = ()
    methods: Sequence[str | Callable[..., Any]] | None = None  # all three, unless there are variants
    variants: Mapping[str, Mapping[str, Any] | Callable[..., Any]] = field(default_factory=dict)
    solvers: Sequence[str] = ("highs",)
    seeds: Sequence[int] = (1,)
    time_limit: float = DEFAULT_SECONDS
    gap: float = DEFAULT_GAP
    workers: int | None = None
    memory_limit_mb: float | None = None
    time_limits: Mapping[str, float] = field(default_factory=dict)
    reference_costs: Mapping[str, float] = field(default_factory=dict)
    extensions: Sequence[Extension | str] = ()
    latex: Mapping[str, Any] = field(default_factory=dict)  # `width` in points, and by table its columns
    folder: StrPath = "."
    grid: Grid = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "grid", _checked(self))

    @classmethod
    def load(cls, path: StrPath) -> "Suite":
        with blaming(path):
            mistakes, data = Mistakes(), _read_toml(Path(path))
            mistakes.check(("format",), data.pop("format", values.FORMAT), values.format_version)
            mistakes.refuse()  # a newer file's other fields would only look like mistakes
            known = tuple(entry.name for entry in fields(cls) if entry.init and entry.name != "folder")
            name = Path(path).stem.encode(errors="backslashreplace").decode()
            given: dict[str, Any] = {"name": name, "folder": Path(path).parent} | mistakes.table((), data, known)
            try:
                suite = cls(**given)
            except InputError as error:
                raise InputError(*mistakes.found, *error.problems) from None
            mistakes.refuse()
            return suite


def _checked(suite: Suite) -> Grid:
    mistakes, folder = Mistakes(), Path(suite.folder)
    mistakes.check(("name",), suite.name, values.text)
    time_limit = mistakes.check(("time_limit",), suite.time_limit, values.positive)
    memory = suite.memory_limit_mb
    if memory is not None:
        memory = mistakes.check(("memory_limit_mb",), memory, lambda given: float(values.positive(given)))
    shared = {"gap": Suite.gap} | checked_options((), {"gap": suite.gap, "workers": suite.workers}, mistakes)
    seeds = mistakes.distinct(("seeds",), suite.seeds, values.whole)
    solvers = mistakes.distinct(("solvers",), suite.solvers, one_of("solver", SOLVERS))

    before = len(mistakes.found)
    methods = suite.methods if suite.methods is not None else () if suite.variants else METHODS
    common = extensions_of(("extensions",), suite.extensions, (), folder, mistakes)
    configurations = configurations_of(methods, suite.variants, solvers or ["highs"], shared, common, folder, mistakes)
    if not configurations and len(mistakes.found) == before:
        mistakes.add(("methods",), "there is nothing to run; name a method or a variant")

    before = len(mistakes.found)
    listed, generated = listed_plants(suite.instances, folder, mistakes), generated_plants(suite.generate, mistakes)
    names = tuple(source.name for source in listed + generated)
    if not names and len(mistakes.found) == before:
        mistakes.add(("instances",), "there is no plant; list some here, or add a [[generate]] table")
    for name in {source.name for source in listed} & {source.name for source in generated}:
        mistakes.add(("instances",), f"{values.quote(name)} is also the name of a generated plant")

    def by_plant(table: str, rule: Callable[[Any], float]) -> dict[str, float]:
        given = mistakes.table((table,), getattr(suite, table), names, "plant")
        return {name: mistakes.check((table, name), value, rule) for name, value in given.items()}

    time_limits = dict.fromkeys(names, time_limit) | by_plant("time_limits", values.positive)
    reference_costs = by_plant("reference_costs", values.number)
    latex = _latex_options(suite.latex, mistakes)
    if len(names) > MOST_PLANTS:
        mistakes.add((), f"there are {len(names):,} plants; the limit is {MOST_PLANTS:,}")
        mistakes.refuse()
    if (runs := len(names) * len(configurations) * len(seeds)) > MOST_RUNS:
        mistakes.add((), f"plants × methods × solvers × seeds are {runs:,} runs; the limit is {MOST_RUNS:,}")
        mistakes.refuse()
    plants = [mistakes.check(source.place, source.name, source.load) for source in listed]
    mistakes.refuse()
    return Grid(plants, generated, configurations, seeds, time_limits, reference_costs, memory, latex)


def _latex_options(given: Any, mistakes: Mistakes) -> LatexOptions:
    table = mistakes.table(("latex",), given, ("width", *CHOICES), "table")
    width = mistakes.check(("latex", "width"), table.pop("width", LatexOptions.width), values.positive)
    columns = {
        name: mistakes.distinct(
            ("latex", name), keys, values.text if CHOICES[name] is None else one_of("column", CHOICES[name] or ())
        )
        for name, keys in table.items()
    }
    return LatexOptions(width, columns)


def _read_toml(path: Path) -> dict[str, Any]:
    most = MOST_KILOBYTES * 1000
    try:
        with path.open("rb") as file:
            content = file.read(most + 1)
    except FileNotFoundError:
        raise InputError("there is no such file") from None
    except OSError as error:
        cause = "this is a folder" if os.path.isdir(path) else error.strerror
        raise InputError(f"the file cannot be read: {cause}") from None
    if len(content) > most:
        raise InputError(f"the file is larger than the limit of {MOST_KILOBYTES} kB")
    try:
        text = content.decode(json.detect_encoding(content)).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line}: the text is neither UTF-8 nor UTF-16; save the file as UTF-8") from None
    if not text.strip():
        raise InputError("the file is empty")
    if text.lstrip().startswith("{"):
        raise InputError("this is JSON, where a suite in TOML is expected")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    for line, words in enumerate(text.split("\n"), 1):
        if words.count(".") > _MOST_DOTS:
            raise InputError(f"line {line}: has more than {_MOST_DOTS:,} dots; spread a long list over several lines")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"is not valid TOML: {error}") from None
    except RecursionError:
        raise InputError("lists or tables are nested too deeply") from None
    except ValueError:  # Python's own limit on the length of an integer
        raise InputError("a number has thousands of digits, and is too large to compute with") from None
