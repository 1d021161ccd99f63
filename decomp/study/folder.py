"""A study's folder. Each run is one file that is written atomically, so a kill loses only the run under way."""

import json
import os
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from decomp.files.json_reader import StrPath, blaming, read_json
from decomp.files.locking import try_lock
from decomp.files.writing import require_writable, write_atomically, write_json
from decomp.plant import values
from decomp.plant.errors import InputError
from decomp.study.measures import with_caveats
from decomp.study.plants import StudyPlant
from decomp.study.runs import COLUMNS, Record, Run, slug
from decomp.study.table import csv_text
from decomp.study.task import FAILURES, Outcome

_MANIFEST = "study.json"
_FOLDERS = ("inputs", "results", "tables", "figures")
_OURS = (_MANIFEST, "runs.csv", "index.html", *_FOLDERS)
_LISTING_SHARE = 0.05  # of the time, at most, goes into writing runs.csv again as runs end


@contextmanager
def opened(out: StrPath, name: str, runs: list[Run]) -> Iterator["Folder"]:
    """The folder, made if need be, and locked against other studies until this one ends or dies."""
    path = Path(out)
    with blaming(out):
        if path.exists() and not path.is_dir():
            raise InputError("is a file; a study needs a folder")
        _require_ours(path)
        try:
            path.mkdir(parents=True, exist_ok=True)
            lock = open(path / ".lock", "ab")  # noqa: SIM115
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}") from None
    with lock:
        if not try_lock(lock):
            raise InputError("another study is working in this folder; wait for it, or use another", source=str(out))
        yield Folder(path, name, runs)


def _require_ours(path: Path) -> None:
    taken = [name for name in _OURS if os.path.lexists(path / name)]
    manifest = None
    if _MANIFEST in taken:
        with blaming(path / _MANIFEST):
            manifest = read_json(path / _MANIFEST, 256)
    if isinstance(manifest, dict) and "study" in manifest:
        _require_known_format(manifest, path / _MANIFEST)
    elif taken:
        raise InputError(f"is no study's folder, and a study would overwrite its {', '.join(taken)}; use another")


def _require_known_format(data: dict[str, Any], path: Path) -> None:
    try:
        values.format_version(data.get("format"))
    except ValueError as cause:
        raise InputError(f"format: {cause}", source=str(path)) from None


def plant_file(plant: StudyPlant) -> str:
    return f"inputs/{slug(plant.name)}_{plant.sha256[:12]}.json"


class Folder:
    def __init__(self, path: Path, name: str, runs: list[Run]) -> None:
        self.path, self.name, self.runs = path, name, runs
        self.done: dict[Run, Record] = {}
        self.outdated: dict[str, str] = {}  # by name, why a file could not be replaced or removed
        self._plants = {run.plant.name: run for run in runs}  # a run of each
        self._listing_due = 0.0

    @property
    def records(self) -> list[Record]:
        return with_caveats([self.done[run] for run in self.runs if run in self.done])

    def load(self, without_failures: bool) -> None:
        for run in self.runs:
            if (record := self._stored(run)) and not (without_failures and record.status in FAILURES):
                self.done[run] = record

    def prepare(self) -> None:
        self._describe()  # first, since it marks the folder as a study's
        for folder in _FOLDERS:
            with suppress(OSError):  # reported just below
                (self.path / folder).mkdir(exist_ok=True)
            require_writable(self.path / folder / "probe")
            for draft in (self.path / folder).glob(".decomp-*.tmp"):  # left by a kill
                draft.unlink()
        for run in self._plants.values():
            if not (self.path / plant_file(run.plant)).exists():
                self.write(plant_file(run.plant), run.plant.content)
        self.list_runs()  # the rows of a changed plant or setting go at once

    def _describe(self) -> None:
        manifest = {
            "format": values.FORMAT,
            "study": self.name,
            "environments": environments(self.records),
            "plants": {
                name: {
                    "file": plant_file(run.plant),
                    "sha256": run.plant.sha256,
                    **run.plant.extent,
                    "time_limit": run.time_limit,
                    "reference_cost": run.reference_cost,
                }
                for name, run in self._plants.items()
            },
            "methods": {run.label: run.configuration.described() | {"code_sha256": run.code} for run in self.runs},
            "seeds": list(dict.fromkeys(run.seed for run in self.runs)),
            "memory_limit_mb": self.runs[0].memory_limit_mb,
        }
        write_json(self.path / _MANIFEST, manifest)

    def _stored(self, run: Run) -> Record | None:
        """None if the run's file is missing, damaged, or another run's."""
        with suppress(OSError, LookupError, TypeError, AttributeError, RecursionError):
            try:
                data = json.loads((self.path / run.file).read_bytes())
                record = Record.of(run, data)
            except ValueError:
                return None
            _require_known_format(data, self.path / run.file)
            return record if data["run"]["asked"] == json.loads(json.dumps(run.described())) else None
        return None

    def store(self, run: Run, outcome: Outcome) -> Record:
        about = {"status": outcome.status, "peak_mb": outcome.peak_mb, "asked": run.described()}
        about |= {"instance_file": plant_file(run.plant), "environment": outcome.environment, "output": outcome.output}
        data = {"format": values.FORMAT, "run": about, "method": run.configuration.method} | outcome.result
        write_json(self.path / run.file, data)
        self.done[run] = Record.of(run, data)
        if time.monotonic() >= self._listing_due:
            began = time.process_time()
            self.list_runs()
            self._listing_due = time.monotonic() + (time.process_time() - began) / _LISTING_SHARE
        return self.done[run]

    def write(self, name: str, content: bytes | str) -> None:
        write_atomically(self.path / name, content.encode(errors="replace") if isinstance(content, str) else content)

    @contextmanager
    def updating(self, name: str) -> Iterator[None]:
        """For a file that can be made again from the runs. Windows keeps one that is open, in Excel for example."""
        try:
            yield
            self.outdated.pop(name, None)
        except InputError as error:
            self.outdated[name] = error.problems[0]
        except OSError as error:
            self.outdated[name] = f"cannot be removed: {error.strerror}"

    def rows(self) -> list[dict[str, Any]]:
        records = self.records
        has_caveats = any(record.caveat for record in records)
        return [record.row() | ({"caveat": record.caveat} if has_caveats else {}) for record in records]

    def list_runs(self) -> None:
        rows = self.rows()
        with self.updating("runs.csv"):
            self.write("runs.csv", csv_text([rows[0] if rows else COLUMNS, *(row.values() for row in rows)]))
        with self.updating(_MANIFEST):
            self._describe()

    def replace_outputs(self, outputs: dict[str, bytes | str]) -> None:
        """Figures and tables that the last page had and this one has not are removed, and no one else's files."""
        listing = self.path / ".outputs"
        before = set(listing.read_text(errors="replace").split("\n")) if listing.is_file() else set()
        self.write(listing.name, "\n".join(sorted(before | set(outputs))))
        for name, content in outputs.items():
            with self.updating(name):
                self.write(name, content)
        for file in [*self.path.glob("figures/*"), *self.path.glob("tables/*")]:
            if (name := f"{file.parent.name}/{file.name}") in before and name not in outputs:
                with self.updating(name):
                    file.unlink()
        self.write(listing.name, "\n".join(sorted(set(outputs) | (before & set(self.outdated)))))


def environments(records: list[Record]) -> list[dict[str, Any]]:
    """The distinct ones, each with its number of runs."""
    found = Counter(json.dumps(record.environment) for record in records if record.environment)
    return [json.loads(environment) | {"runs": count} for environment, count in found.items()]
