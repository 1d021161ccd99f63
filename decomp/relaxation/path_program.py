"""The rows of an LP over paths, and the columns that it has besides its paths."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from decomp.model.limits import usable_hours
from decomp.network.arrays import Network
from decomp.network.resources import Prices
from decomp.plant.arrays import Floats, Ints
from decomp.solvers.protocol import Program, Rows

Term = tuple[Any, Ints]  # a matrix, or else a factor for each row, and the columns that it multiplies
ByName = Mapping[str, Any]
_NONE: ByName = {}


class PathProgram:
    def __init__(self, network: Network, start: Program | None = None, **by_arc: sparse.sparray) -> None:
        """The columns and rows of `start` come first. See `add_rows` for what arcs add to them."""
        self.network, self.offset = network, 0.0 if start is None else start.offset
        self.width = self.height = 0
        self.pools: dict[str, tuple[Ints, Ints]] = {}  # of each resource: the pools that have a row, and those rows
        self.overflows: dict[str, tuple[Ints, Ints]] = {}  # likewise, the columns of going over at a price
        self._columns: list[Floats] = [np.empty((3, 0))]
        self._sides: list[Floats] = [np.empty((3, 0))]
        self._entries: dict[str, list[tuple[Any, Any, Any]]] = {"own": [], "usage": [], "per_batch": []}
        if start is not None:
            columns = self.add_columns(start.cost, start.lower, start.upper)
            rows = start.rows
            self.add_rows(len(rows.lower), [(rows.matrix, columns)], rows.lower, rows.upper, 0, **by_arc)

    def add_columns(self, cost: Floats, lower: Any = 0.0, upper: Any = np.inf) -> Ints:
        self._columns.append(np.array(np.broadcast_arrays(cost, lower, upper), dtype=float))
        self.width += len(cost)
        return np.arange(self.width - len(cost), self.width)

    def add_rows(
        self, count: int, own: Iterable[Term] = (), lower: Any = -np.inf, upper: Any = 0.0, unit_load: Any = 0.0,
        **by_arc: sparse.sparray,
    ) -> Ints:  # fmt: skip
        """A unit of flow adds `usage` [row, arc] to them, a set-up `per_batch`, and rounding up to `unit_load`."""
        rows, every_arc = self.height + np.arange(count), np.arange(self.network.arcs if by_arc else 0)
        terms = [("own", *term) for term in own] + [(name, matrix, every_arc) for name, matrix in by_arc.items()]
        for name, factors, columns in terms:
            if sparse.issparse(factors):
                matrix = sparse.coo_array(factors)
                self._entries[name].append((matrix.data, rows[matrix.row], columns[matrix.col]))
            else:
                self._entries[name].append((np.full(count, factors, dtype=float), rows, columns))
        self._sides.append(np.array([np.full(count, side, dtype=float) for side in (lower, upper, unit_load)]))
        self.height += count
        return rows

    def add_hours(self, t: Ints, m: Ints, machines: Ints, own: Iterable[Term] = (), **rest: Any) -> tuple[Ints, Ints]:
        """Rows that hold some work to the hours of the `machines` in these columns, and the columns of overtime.

        The latter have -1 where there is none.
        """
        plant = self.network.plant
        may = np.flatnonzero(plant.overtime_hours[t, m])
        overtime = np.full(len(t), -1)
        overtime[may] = self.add_columns(plant.overtime_price[m[may]])
        offered = (
            (-usable_hours(plant)[t, m], machines),
            (-sparse.eye_array(len(t), format="csc")[:, may], overtime[may]),
        )
        rows = self.add_rows(len(t), [*own, *offered], **rest)
        self.add_rows(len(may), [(1, overtime[may]), (-plant.overtime_hours[t, m][may], machines[may])])
        return rows, overtime

    def add_shared(self, unit_load: ByName = _NONE, extra: ByName = _NONE, at_least: ByName = _NONE) -> None:
        """Rows for all resources but the machines' hours. By name: columns of `extra` capacity, and a least one."""
        for name, resource in self.network.shared.items():
            pools, price = resource.limited, resource.overflow_price[resource.limited]
            soft = np.flatnonzero(price < np.inf)
            self.overflows[name] = pools[soft], self.add_columns(price[soft])
            own: list[Term] = [(-sparse.eye_array(len(pools), format="csc")[:, soft], self.overflows[name][1])]
            own += [(-1, extra[name].ravel()[pools])] if name in extra else []
            capacity = np.maximum(resource.capacity, at_least.get(name, -np.inf)).ravel()[pools]
            by_arc = {"usage": resource.usage[pools], "per_batch": resource.per_batch[pools]}
            self.pools[name] = (
                pools,
                self.add_rows(len(pools), own, -np.inf, capacity, unit_load.get(name, 0), **by_arc),
            )

    def add_batches(self, batches: Floats) -> None:
        """Set-ups that no unit bears, for each of `Network.work`, as a column that is held at 1."""
        network = self.network
        cost = network.plant.batch_cost[network.route[network.work]] @ batches
        column, used = self.add_columns(np.array([cost]), 1, 1), self.matrix("per_batch")[:, network.work] @ batches
        rows = np.flatnonzero(used)
        self._entries["own"].append((used[rows], rows, np.repeat(column, len(rows))))

    def prices(self, duals: Floats) -> Prices:
        prices = {}
        for name, (pools, rows) in self.pools.items():
            prices[name] = np.zeros(self.network.resources[name].capacity.shape)
            prices[name].flat[pools] = np.maximum(-duals[rows], 0)
        return prices

    def matrix(self, name: str) -> sparse.csr_array:
        """[row, column] of the `own` columns, or [row, arc] of `usage` or `per_batch`."""
        nothing = np.empty(0, dtype=np.int64)
        data, rows, columns = map(
            np.concatenate, zip((1.0 * nothing, nothing, nothing), *self._entries[name], strict=True)
        )
        return sparse.csr_array(
            (data, (rows, columns)), (self.height, self.width if name == "own" else self.network.arcs)
        )

    @property
    def own(self) -> Program:
        (cost, lower, upper), (least, most, _) = np.hstack(self._columns), np.hstack(self._sides)
        rows = Rows(self.matrix("own"), least, most)
        return Program(cost, lower, upper, np.zeros(self.width, dtype=bool), rows, self.offset)

    @property
    def unit_load(self) -> Floats:
        """[row]"""
        return np.hstack(self._sides)[2]
