"""The options of the decomposition, for people who study it. One default serves all plants."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from importlib import resources
from operator import attrgetter
from pathlib import Path
from typing import Any, Literal

from decomp.plant.errors import InputError
from decomp.plant.values import describe, unknown

_CHOICES = {"cuts": ("per_period", "single"), "cut_strength": ("pareto", "plain")}


@dataclass(frozen=True, kw_only=True)
class Stages:
    """Which stages run."""

    relax: bool = True
    fleet: bool = True
    layout: bool = True
    route: bool = True
    cut: bool = True
    improve: bool = True
    close: bool = True

    def __post_init__(self) -> None:
        _require_valid(Stages, vars(self), "stages.")


@dataclass(frozen=True, kw_only=True)
class Settings:
    cuts: Literal["per_period", "single"] = "per_period"
    cut_strength: Literal["pareto", "plain"] = "pareto"
    trust_region: bool = True
    pooled_plan: bool = True
    stages: Stages = field(default_factory=Stages)

    def __post_init__(self) -> None:
        _require_valid(Settings, vars(self))

    @classmethod
    def load(cls, source: str | os.PathLike[str]) -> "Settings":
        """From a TOML file, or by the name of a bundled one such as `textbook`."""
        path: Any = Path(source)
        bundled = resources.files("decomp") / "examples" / f"{path.name}.toml"
        if not path.exists() and path.name == os.fspath(source) and bundled.is_file():
            path = bundled
        try:
            raw = path.read_bytes()
            data = tomllib.loads(raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}", source=os.fspath(source)) from None
        except (tomllib.TOMLDecodeError, UnicodeError) as error:
            raise InputError(f"is not valid TOML: {error}", source=os.fspath(source)) from None
        return cls._from_table(data, os.fspath(source))

    @classmethod
    def of(cls, given: object) -> "Settings":
        """From whatever `solve` takes for them."""
        if given is None or isinstance(given, Settings):
            return given or cls()
        if isinstance(given, Mapping):
            return cls._from_table(given, "settings")
        if not isinstance(given, str | os.PathLike):
            raise InputError(f"settings: must be a Settings, a dict or a file's name, not {type(given).__name__}")
        return cls.load(given)

    @classmethod
    def _from_table(cls, table: Mapping[str, Any], source: str) -> "Settings":
        data = {str(name): value for name, value in table.items()}
        stages = vars(given) if isinstance(given := data.pop("stages", {}), Stages) else given
        problems = _problems(Settings, data)
        problems += _problems(Stages, stages, "stages.") if isinstance(stages, dict) else ["stages: must be a table"]
        if problems:
            raise InputError(*problems, source=source)
        return cls(**data, stages=Stages(**stages))


def unused_settings(counts: Mapping[str, int]) -> list[str]:
    """Those that concern a part of the loop which never ran, by the run's statistics."""
    needs = {
        "cuts": "subproblem_solves",
        "cut_strength": "subproblem_solves",
        "trust_region": "master_solves",
        "pooled_plan": "free_master_solves",
    }
    return [name for name, count in needs.items() if not counts[count]]


def changed_among(settings: Settings, names: list[str]) -> list[str]:
    return [name for name in names if attrgetter(name)(settings) != attrgetter(name)(Settings())]


def _require_valid(kind: type, data: dict[str, Any], place: str = "") -> None:
    if problems := _problems(kind, data, place):
        raise InputError(*problems)


def _problems(kind: type, data: dict[str, Any], place: str = "") -> list[str]:
    known, problems = tuple(entry.name for entry in fields(kind)), []
    for name, value in data.items():
        if name not in known:
            problems.append(f"{place}{name}: {unknown('setting', name, known)}")
            continue
        if name in _CHOICES:
            valid, wanted = value in _CHOICES[name], " or ".join(f'"{choice}"' for choice in _CHOICES[name])
        elif name == "stages":
            valid, wanted = isinstance(value, Stages), "a Stages object"
        else:
            valid, wanted = isinstance(value, bool), "true or false"
        if not valid:
            problems.append(f"{place}{name}: must be {wanted}, not {describe(value)}")
    return problems
