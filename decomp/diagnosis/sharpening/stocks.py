"""The elastic model with a row for each operation's units in each span of periods, in place of paths.

With a span for each period it is the whole pooled model. Longer spans relax it: within one, time does not count.
"""

from collections import defaultdict

import numpy as np
from scipy import sparse

from decomp.diagnosis.elastic import Elastic
from decomp.diagnosis.kinds.base import picking
from decomp.network.arrays import Network
from decomp.network.graph import Arc
from decomp.plant.arrays import Flags, Floats, Ints
from decomp.solvers.protocol import Program, Rows

_OUTSIDE = -1
_TRACE = 0.1  # of the wish for an even change; more would cost a few units of its size


class Stocks:
    """The columns are the model's own, then the flows on `arcs`. The rows are its own, then the balances."""

    def __init__(self, model: Elastic, span: Ints) -> None:
        """`span` [t] counts up from 0."""
        self.model, network, own = model, model.network, model.own
        self.arcs, tail, head = _distinct_arcs(network, span)
        self.flows = len(own.cost) + np.arange(len(self.arcs))
        nodes = (span[-1] + 2) * network.plant.operations
        balance = (picking(head, nodes) - picking(tail, nodes)).T.tocsr()
        balance = balance[np.flatnonzero(np.diff(balance.indptr))]
        adding, none = _adding_rows(model, span), np.zeros(balance.shape[0])
        blocks = [[adding @ own.rows.matrix, adding @ model.usage[:, self.arcs]], [None, balance]]
        required = network.required[self.arcs]
        units = network.plant.dues.sum(axis=0)
        self.most = units[network.plant.operation_part[network.operation[self.arcs]]]  # that any plan needs on an arc
        self.program = Program(
            cost=np.append(model.size, np.zeros(len(self.arcs))),
            lower=np.append(own.lower, required * ~np.isin(network.kind[self.arcs], model.kind.optional)),
            upper=np.append(own.upper, np.where(required > 0, required, np.inf)),
            integer=np.zeros(len(own.cost) + len(self.arcs), dtype=bool),
            rows=Rows(
                sparse.block_array(blocks, format="csr"),
                np.append(adding @ own.rows.lower, none),
                np.append(adding @ own.rows.upper, none),
            ),
        )

    @property
    def nudged_cost(self) -> Floats:
        """With the fines for missing hours, and the preferences among changes of about one size."""
        model, cost = self.model, self.program.cost.copy()
        cost[model.change], cost[model.missing] = model.own.cost[model.change], model.own.cost[model.missing]
        cost[model.largest_part] *= _TRACE
        return cost

    def machine_periods(self, stretches: Flags, width: int) -> sparse.csr_array:
        """[(stretch, m), column]: the machines of a type, summed over each of `stretches` [stretch, t]."""
        adding = sparse.kron(1.0 * stretches, sparse.eye_array(self.model.plant.machines), format="csr")
        return adding @ picking(self.model.installed, width)

    def flow(self, values: Floats) -> Floats:
        """[arc], as far as a plan is read off them. Only if each period is a span."""
        network, flow = self.model.network, np.zeros(self.model.network.arcs)
        flow[self.arcs] = values[self.flows]
        kept = np.diff(network.totals(flow, Arc.HOLD), axis=0, prepend=network.totals(flow, Arc.OPENING_STOCK)[:1])
        for kind, sign in ((Arc.STORE, 1), (Arc.RETRIEVE, -1)):
            arcs = network.of_kind(kind)
            flow[arcs] = np.maximum(sign * kept[network.period[arcs], network.operation[arcs]], 0)
        return flow


def _distinct_arcs(network: Network, span: Ints) -> tuple[Ints, Ints, Ints]:
    """One arc for each way between two balances, with the numbers of the two. HOLD stands for all that is stocked."""
    plant, kind, t, o = network.plant, network.kind, network.period, network.operation
    span = np.append(span, span[-1] + 1)  # for the closing stock

    def balance(period: Ints, operation: Ints) -> Ints:
        return span[np.minimum(period, plant.periods)] * plant.operations + operation

    here, later = balance(t, o), balance(t + 1, o)
    before = np.where(np.isin(o, plant.first_operation), _OUTSIDE, here - 1)
    ends = {
        Arc.PROCESS: (before, here),
        Arc.OUTSOURCE: (before, balance(t + plant.lead_time[o], o)),
        Arc.HOLD: (here, later),
        Arc.BACKLOG: (later, here),
        Arc.OPENING_STOCK: (_OUTSIDE, here),
        Arc.ON_ORDER: (_OUTSIDE, here),
        Arc.DEMAND: (here, _OUTSIDE),
    }
    tail, head = (np.select([kind == of for of in ends], side, _OUTSIDE) for side in zip(*ends.values(), strict=True))
    arcs = np.flatnonzero(tail != head)
    way = np.column_stack([kind, tail, head, network.route, t * (network.required > 0)])[arcs]
    arcs = arcs[np.unique(way, axis=0, return_index=True)[1]]
    return arcs, tail[arcs], head[arcs]


def _adding_rows(model: Elastic, span: Ints) -> sparse.csr_array:
    """[row, own row]. The rows that limit the same work in each period of a span add up; if one lacks it, all go."""
    network = model.network
    work = network.of_kind(Arc.PROCESS)
    work = work[np.lexsort((network.route[work], network.period[work]))]
    usage, alike = model.usage[:, work].sorted_indices(), defaultdict(list)
    groups = [[row] for row in np.flatnonzero(np.diff(usage.indptr) == 0)]
    for row in np.flatnonzero(np.diff(usage.indptr)):
        entries = slice(*usage.indptr[row : row + 2])
        arcs = work[usage.indices[entries]]
        t = network.period[arcs[0]]
        profile = network.route[arcs].tobytes(), usage.data[entries].tobytes()
        alike[span[t], model.is_excess[row], profile].append((t, row))
    for (number, *_), found in alike.items():
        periods, rows = zip(*found, strict=True)
        if (span == number).sum() == 1:
            groups += [[row] for row in rows]
        elif len(set(np.bincount(periods, minlength=len(span))[span == number])) == 1:
            groups.append(list(rows))
    groups.sort()
    ends = np.cumsum([0, *map(len, groups)])
    return sparse.csr_array((np.ones(ends[-1]), np.concatenate(groups), ends), (len(groups), usage.shape[0]))
