"""What every kind of relaxation must say about itself."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from decomp.diagnosis.witness import Witness
from decomp.network.arrays import Network
from decomp.network.graph import Arc
from decomp.plant.arrays import Flags, Floats, Ints, Plant
from decomp.plant.tolerance import exceeds


@dataclass(frozen=True, eq=False)
class Terms:
    """The quantities of a plan as rows over the columns of a model of the relaxed plant.

    A pooled model has one cell in each period.
    """

    network: Network
    is_pooled: bool
    flow: sparse.csr_array  # [arc]
    purchased: sparse.csr_array  # [t, m], flattened like the rest
    machines: sparse.csr_array  # [t, m, c]
    worked: sparse.csr_array  # [t, m, c]
    labour: sparse.csr_array  # [t]
    formed: sparse.csr_array  # [t, c]: how many real cells it stands for

    @property
    def cells(self) -> int:
        return 1 if self.is_pooled else self.network.plant.cells

    @property
    def cell_count(self) -> sparse.csr_array:
        return summing(self.network.plant.periods, self.cells) @ self.formed


@dataclass(frozen=True, eq=False)
class Excess:
    """Rows `used - eased @ new <= limit` over new columns from 0 to `upper`. `weight @ new` is the change's size."""

    used: sparse.csr_array
    limit: Floats
    eased: sparse.csr_array
    weight: Floats
    upper: Floats
    whole: Flags
    nudge: Floats  # a slight cost that is no part of the size, and picks among changes that are about as small

    @classmethod
    def of(cls, used: Any, limit: Any, eased: Any = None, whole: bool = False) -> "Excess":
        """Every new column is a part of the change. Unless said otherwise, each row has its own."""
        limit = np.full(used.shape[0], limit, dtype=float)
        eased = sparse.csr_array(sparse.eye_array(len(limit)) if eased is None else eased)
        rows, count = np.flatnonzero(limit < np.inf), eased.shape[1]
        columns = np.ones(count), np.full(count, np.inf), np.full(count, whole), np.zeros(count)
        return cls(sparse.csr_array(used)[rows], limit[rows], eased[rows], *columns)

    def with_binaries_from(self, first: int) -> "Excess":
        """The columns from this one on are switches, and no part of the size."""
        is_binary = np.arange(len(self.weight)) >= first
        return replace(self, weight=self.weight * ~is_binary, upper=np.where(is_binary, 1, np.inf), whole=is_binary)


class Kind(ABC):
    name: str
    heading: str
    cause: str  # true of any plant that has no plan, but has one after a change of this kind
    unit: str  # of a change's size
    fields: tuple[str, ...]  # of the plant; their differences add up to the size
    rule = ""  # of the evaluator, if its findings on a witness tell where the cause lies
    is_whole = False  # whether the size is a count
    optional: tuple[Arc, ...] = ()  # prescribed flows that may fall short

    @abstractmethod
    def applies(self, plant: Plant) -> bool:
        """Whether the plant has such a limit at all."""

    @abstractmethod
    def relax(self, plant: Plant) -> Plant:
        """The plant with the limit out of the way."""

    @abstractmethod
    def excess(self, plant: Plant, terms: Terms) -> Excess:
        """The limit put back into the relaxed plant's model, with columns that pay for overstepping it."""

    @abstractmethod
    def fit(self, plant: Plant, witness: Witness) -> Plant:
        """The plant with the least change of this kind that the witness needs."""

    def scope(self, plant: Plant, terms: Terms) -> float:
        """The model covers every change that is smaller than this, so no greater bound follows from it."""
        return np.inf

    def rounded_bound(self, bound: float) -> float:
        return float(np.ceil(bound - 1e-4)) if self.is_whole else bound

    def size(self, before: Plant, after: Plant) -> float:
        return sum(float(difference(getattr(before, name), getattr(after, name)).sum()) for name in self.fields)


class NoChange(Kind):
    """With it, the search for the smallest change looks for any plan of the plant as it is."""

    name, heading, cause, unit, fields = "", "", "", "", ()

    def applies(self, plant: Plant) -> bool:
        return True

    def relax(self, plant: Plant) -> Plant:
        return plant

    def excess(self, plant: Plant, terms: Terms) -> Excess:
        return Excess.of(terms.cell_count, np.inf)

    def fit(self, plant: Plant, witness: Witness) -> Plant:
        return plant


def difference(old: Any, new: Any) -> Floats:
    """Absolute, and 0 between absent limits."""
    is_same = np.asarray(old == new)
    return np.abs(np.where(is_same, 0, new) - np.where(is_same, 0, old))


def raised(limit: Any, needed: Any) -> Floats:
    return np.where(exceeds(needed, limit), needed, limit)


def summing(groups: int, each: int) -> sparse.csr_array:
    """Adds up the last axis of a flattened table. Its transpose repeats along that axis."""
    return sparse.csr_array(sparse.kron(sparse.eye_array(groups), np.ones((1, each))))


def picking(columns: Ints, width: int) -> sparse.csr_array:
    """A row for each entry of the table, empty where it is -1."""
    flat = columns.ravel()
    rows = np.flatnonzero(flat >= 0)
    return sparse.csr_array((np.ones(len(rows)), (rows, flat[rows])), shape=(len(flat), width))
