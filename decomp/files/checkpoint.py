"""Checkpoint format 1: a zip archive of JSON and NumPy arrays, whose checksums show any damage."""

import io
import json
import os
import threading
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from decomp.benders.cuts import SUBPROBLEM, cuts_from_tables, tables_of_cuts
from decomp.files.json_reader import StrPath
from decomp.files.locking import turn_at
from decomp.files.writing import require_writable, write_atomically
from decomp.model.money import MoneyScale
from decomp.network.pricing import Paths
from decomp.plant.errors import InputError
from decomp.plant.evaluator import assess
from decomp.plant.fingerprint import digest, plant_data
from decomp.plant.instance import Instance
from decomp.plant.plan import Plan
from decomp.plant.schedule import Schedule
from decomp.runtime.coordinator import Coordinator
from decomp.runtime.progress import SAME_COST

FORMAT = 1
_KIND = "decomp checkpoint"
_MOST_UNPACKED_BYTES = 2**31
_MOST_CUT_PRICES = 4_000_000
_SHORTEST_PAUSE = 0.2
_TIME_SHARE = 0.05  # of the run, that saving may take


@dataclass(frozen=True, eq=False)
class _Content:
    schedule: Schedule | None
    cost: float  # infinite without a plan
    bound: float | None
    paths: Paths | None
    cuts: list[Any]

    def joined(self, other: "_Content") -> "_Content":
        """The better plan, and the better bound that this plan does not refute."""
        best = other if other.cost < self.cost else self
        bounds = [one.bound for one in (self, other) if one.bound is not None]
        bound = max((min(one, best.cost) for one in bounds if one <= best.cost * (1 + SAME_COST) + 1e-9), default=None)
        paths = other.paths if self.paths is None else self.paths
        return _Content(best.schedule, best.cost, bound, paths, self.cuts or other.cuts)


class Checkpoint:
    def __init__(self, path: StrPath, instance: Instance, coordinator: Coordinator) -> None:
        self.path, self.coordinator = os.fspath(path), coordinator
        self.plant_name, self.fingerprint = instance.name, _fingerprint(instance, coordinator)
        self._saved: object = None
        self._seen: bytes | None = None  # checkpoint.json as this run last read or wrote it
        self._of_others = _Content(None, np.inf, None, None, [])  # what other runs have saved since this one began
        self._saving = threading.Lock()

    def resume(self) -> None:
        """Hand what the file holds, if it is there, to the coordinator. Raises InputError if it cannot be used."""
        require_writable(self.path)
        coordinator = self.coordinator
        coordinator.keeps_paths = True
        if (stored := self._unseen()) is None:
            return
        coordinator.paths, coordinator.earlier_cuts = stored.paths, stored.cuts
        coordinator.cuts.extend(coordinator.earlier_cuts)
        coordinator.offer_plan(stored.schedule, "checkpoint")
        if stored.bound is not None:
            coordinator.offer_bound(stored.bound, "checkpoint")
        paths = 0 if coordinator.paths is None else len(coordinator.paths.starts) - 1
        coordinator.counts.update(resumed_paths=paths, resumed_cuts=len(coordinator.earlier_cuts))

    def _unseen(self) -> _Content | None:
        """What the file holds, unless there is none or this run knows it already."""
        if not os.path.exists(self.path):
            return None
        try:
            with zipfile.ZipFile(self.path) as archive:
                if sum(entry.file_size for entry in archive.infolist()) > _MOST_UNPACKED_BYTES:
                    raise ValueError("it is too large")
                if (text := archive.read("checkpoint.json")) == self._seen:
                    return None
                content, self._seen = self._load(json.loads(text), archive), text
                return content
        except InputError as refusal:
            raise self._refusal(refusal.problems[0]) from None
        except Exception as error:  # zipfile, zlib, json and NumPy each have their own ways to fail on a damaged file
            raise self._refusal(f"is damaged, or is no checkpoint ({error})") from None

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{cause}. It was left as it is; remove it or name another checkpoint", source=self.path)

    def _load(self, state: dict[str, Any], archive: zipfile.ZipFile) -> _Content:
        plant = self.coordinator.plant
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

        evaluation = None if schedule is None else assess(plant, schedule)
        if evaluation is not None and not evaluation.feasible:
            raise ValueError("its plan breaks a rule")
        paths = None
        if "path_arcs" in tables:
            paths = Paths(tables.pop("path_arcs").astype(np.int64), tables.pop("path_starts").astype(np.int64))
        cost = np.inf if evaluation is None else evaluation.objective
        bound = None if state["bound"] is None else float(state["bound"])
        is_extreme = self.coordinator.doubt or MoneyScale.of(plant).caps_a_price
        if bound is not None and is_extreme and not state.get("caps_prices"):
            self.coordinator.note(
                "The checkpoint's bound was set aside: the version that saved it could get such numbers wrong."
            )
            bound = None
        return _Content(schedule, cost, bound, paths, cuts_from_tables(plant, tables))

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
            best, bound, paths = coordinator.best, coordinator.own_bound, coordinator.paths
            cuts = [cut for cut in coordinator.cuts.copy() if cut.valid_everywhere and cut.source == SUBPROBLEM]
            news = (best, bound, paths, cuts[-1:])
            if news == self._saved:
                return
            cost = np.inf if best is None else assess(coordinator.plant, best).objective
            try:
                with turn_at(self.path):
                    if (stored := self._unseen()) is not None:
                        self._of_others = stored.joined(self._of_others)
                    self._write(_Content(best, cost, bound, paths, cuts).joined(self._of_others))
                self._saved = news
            except InputError as error:
                coordinator.note(f"The checkpoint was not always saved. {error}")

    def _write(self, content: _Content) -> None:
        plant = self.coordinator.plant
        tables = tables_of_cuts(content.cuts[-_MOST_CUT_PRICES // (2 * plant.operations + plant.in_cells.size + 1) :])
        if content.paths is not None:
            tables |= {"path_arcs": content.paths.arcs.astype(np.int32), "path_starts": content.paths.starts}
        state: dict[str, Any] = {
            "kind": _KIND,
            "format": FORMAT,
            "plant": self.plant_name,
            "fingerprint": self.fingerprint,
        }
        state["caps_prices"] = True
        plan = None if content.schedule is None else Plan.from_schedule(plant, content.schedule).to_dict()
        text = json.dumps(state | {"bound": content.bound, "plan": plan, "arrays": list(tables)}).encode()
        write_atomically(self.path, _archive(text, tables))
        self._seen = text


def _archive(state: bytes, tables: dict[str, np.ndarray]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("checkpoint.json", state)
        for name, table in tables.items():
            with archive.open(f"{name}.npy", "w") as file:
                np.save(file, table, allow_pickle=False)
    return packed.getvalue()


def _fingerprint(instance: Instance, coordinator: Coordinator) -> str:
    """Unlike a result's, it covers restrictions and extensions, and the order of parts and machines."""
    plant = coordinator.plant
    restricted = [
        plant.kept_periods,
        np.argwhere(plant.least_machines).tolist(),
        plant.least_machines[plant.least_machines > 0].tolist(),
    ]
    owns: list[Any] = [*plant.own_rules, *plant.own_limits]
    extended = [[np.asarray(value).tolist() for value in astuple(own)] for own in owns]
    return digest([plant_data(instance), restricted, np.isfinite(plant.purchase_cost).tolist(), *extended])
