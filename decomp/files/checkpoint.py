"""Checkpoint format 1: a zip archive of JSON and NumPy arrays, whose checksums show any damage."""

import hashlib
import io
import json
import os
import threading
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from decomp.benders.cuts import cuts_from_tables, tables_of_cuts
from decomp.files.json_reader import StrPath
from decomp.files.writing import require_writable, write_atomically
from decomp.methods.coordinator import Coordinator
from decomp.network.pricing import Paths
from decomp.plant.errors import InputError
from decomp.plant.instance import Instance
from decomp.plant.plan import Plan

FORMAT = 1
_KIND = "decomp checkpoint"
_MOST_UNPACKED_BYTES = 2**31
_MOST_CUT_PRICES = 4_000_000
_SHORTEST_PAUSE = 0.2
_TIME_SHARE = 0.05  # of the run, that saving may take


class Checkpoint:
    def __init__(self, path: StrPath, instance: Instance, coordinator: Coordinator) -> None:
        self.path, self.coordinator = os.fspath(path), coordinator
        self.plant_name, self.fingerprint = instance.name, _fingerprint(instance, coordinator)
        self._saved: object = None
        self._saving = threading.Lock()

    def resume(self) -> None:
        """Hand what the file holds, if it is there, to the coordinator. Raises InputError if it cannot be used."""
        require_writable(self.path)
        coordinator = self.coordinator
        coordinator.keeps_paths = True
        if not os.path.exists(self.path):
            return
        try:
            with zipfile.ZipFile(self.path) as archive:
                self._load(archive)
        except InputError as refusal:
            raise self._refusal(refusal.problems[0]) from None
        except Exception as error:  # zipfile, zlib, json and NumPy each have their own ways to fail on a damaged file
            raise self._refusal(f"is damaged, or is no checkpoint ({error})") from None

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{cause}. It was left as it is; remove it or name another checkpoint", source=self.path)

    def _load(self, archive: zipfile.ZipFile) -> None:
        coordinator, plant = self.coordinator, self.coordinator.plant
        if sum(entry.file_size for entry in archive.infolist()) > _MOST_UNPACKED_BYTES:
            raise ValueError("it is too large")
        state = json.loads(archive.read("checkpoint.json"))
        if state["kind"] != _KIND:
            raise ValueError("it is of another kind")
        if state["format"] != FORMAT:
            raise InputError(f"is a checkpoint of format {state['format']}, but this version reads only {FORMAT}")
        if state["fingerprint"] != self.fingerprint:
            named = f" ({state['plant']!r})" if state["plant"] else ""
            raise InputError(
                f"is the checkpoint of another plant{named}, or of this one with other data or restrictions"
            )
        tables = {
            name: np.load(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False) for name in state["arrays"]
        }
        try:
            schedule = None if state["plan"] is None else Plan.from_dict(state["plan"]).to_schedule(plant)
        except InputError as error:
            raise ValueError(error.problems[0]) from None

        if "path_arcs" in tables:
            coordinator.paths = Paths(
                tables.pop("path_arcs").astype(np.int64), tables.pop("path_starts").astype(np.int64)
            )
        coordinator.earlier_cuts = cuts_from_tables(plant, tables)
        coordinator.cuts.extend(coordinator.earlier_cuts)
        if schedule is not None and coordinator.offer_plan(schedule, "checkpoint") == np.inf:
            raise ValueError("its plan breaks a rule")
        if state["bound"] is not None:
            coordinator.offer_bound(float(state["bound"]), "checkpoint")
        paths = 0 if coordinator.paths is None else len(coordinator.paths.starts) - 1
        coordinator.counts.update(resumed_paths=paths, resumed_cuts=len(coordinator.earlier_cuts))

    @contextmanager
    def saving(self) -> Iterator[None]:
        """Saves whenever there is something new, and at the end."""
        ended = threading.Event()

        def keep_saving() -> None:
            pause = 0.0
            while not ended.wait(pause):
                began = time.monotonic()
                self._save()
                pause = max(_SHORTEST_PAUSE, (time.monotonic() - began) / _TIME_SHARE)

        threading.Thread(target=keep_saving, daemon=True).start()
        try:
            yield
        finally:
            ended.set()
            self._save()

    def _save(self) -> None:
        with self._saving:
            coordinator = self.coordinator
            best, bound, paths = coordinator.best, coordinator.progress().bound, coordinator.paths
            cuts = [cut for cut in coordinator.cuts.copy() if cut.valid_everywhere]
            news = (best, bound, paths, cuts[-1:])
            if news == self._saved:
                return
            plant = coordinator.plant
            tables = tables_of_cuts(cuts[-_MOST_CUT_PRICES // (2 * plant.operations + plant.in_cells.size + 1) :])
            if paths is not None:
                tables |= {"path_arcs": paths.arcs.astype(np.int32), "path_starts": paths.starts}
            state = {"kind": _KIND, "format": FORMAT, "plant": self.plant_name, "fingerprint": self.fingerprint}
            plan = None if best is None else Plan.from_schedule(plant, best).to_dict()
            try:
                write_atomically(self.path, _archive(state | {"bound": bound, "plan": plan}, tables))
                self._saved = news
            except InputError as error:
                coordinator.note(f"The checkpoint was not always saved. {error}")


def _archive(state: dict[str, Any], tables: dict[str, np.ndarray]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("checkpoint.json", json.dumps(state | {"arrays": list(tables)}))
        for name, table in tables.items():
            with archive.open(f"{name}.npy", "w") as file:
                np.save(file, table, allow_pickle=False)
    return packed.getvalue()


def _fingerprint(instance: Instance, coordinator: Coordinator) -> str:
    """Of the data that differ from their defaults, so that a field added to the format leaves it as it is."""
    plant = coordinator.plant
    data = instance.model_dump(exclude_defaults=True, exclude={"name", "format"})
    restricted = [
        plant.kept_periods,
        np.argwhere(plant.least_machines).tolist(),
        plant.least_machines[plant.least_machines > 0].tolist(),
    ]
    text = json.dumps([data, restricted, np.isfinite(plant.purchase_cost).tolist()])
    return hashlib.sha256(json.dumps(json.loads(text, parse_int=float)).encode()).hexdigest()
