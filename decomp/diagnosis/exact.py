"""The smallest change of one kind, from the whole model. For small plants."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.diagnosis.kinds.base import Kind, Terms, picking, summing
from decomp.diagnosis.kinds.cells import BALANCE_STEPS, Balance
from decomp.diagnosis.reach import supplies
from decomp.diagnosis.relaxed import Networks, with_excess
from decomp.diagnosis.witness import Finding, Witness
from decomp.model.assembly import PlantModel, Shape
from decomp.network.arrays import Network
from decomp.network.graph import Arc
from decomp.plant.arrays import Plant
from decomp.plant.clock import Deadline
from decomp.solvers.backend import Backend
from decomp.solvers.protocol import Status


def least_change(plant: Plant, kind: Kind, networks: Networks, backend: Backend, deadline: Deadline) -> Finding:
    network = networks.relaxed(plant, kind)
    found = _solve(plant, kind, network, backend, deadline)
    if not isinstance(kind, Balance) or found.witness is None:
        return found

    def step_of(witness: Witness) -> int:
        return round(kind.fit(plant, witness).balance * BALANCE_STEPS)

    best, refuted = found.witness, math.ceil(plant.balance * BALANCE_STEPS - 1e-9)
    while step_of(best) + 1 < refuted:
        step = (step_of(best) + refuted) // 2
        stricter = replace(network, plant=replace(network.plant, balance=step / BALANCE_STEPS))
        trial = _solve(plant, kind, stricter, backend, deadline)
        if trial.bound == np.inf:
            refuted = step
        elif trial.witness is not None and step_of(trial.witness) >= step:
            best = trial.witness
        else:
            break
    return Finding(best, plant.balance - (refuted - 1) / BALANCE_STEPS)


def _solve(plant: Plant, kind: Kind, network: Network, backend: Backend, deadline: Deadline) -> Finding:
    if Arc.ON_ORDER in kind.optional:
        # The model's big-Ms count on the supplies being used. More demand widens them, and the arcs keep the real one.
        written_off = np.bincount(plant.operation_part, supplies(plant).sum(axis=0), plant.parts).astype(np.int64)
        network = replace(
            network, plant=replace(network.plant, opening_backorder=plant.opening_backorder + written_off)
        )
    model = PlantModel(network, replace(Shape.monolith(network.plant), lot_sizing=False))  # demand may fall short
    terms, lower = _terms(model), model.program.lower.copy()
    lower[model.flow[network.of_kind(*kind.optional)]] = 0
    program = with_excess(replace(model.program, lower=lower), kind.excess(plant, terms))
    outcome, scope = backend.load(program).solve(deadline.left), kind.scope(plant, terms)
    if outcome.values is None:
        return Finding(None, np.inf if outcome.status is Status.INFEASIBLE else 0.0)
    values = outcome.values[: len(lower)]
    witness = Witness.of(network, terms.flow @ values, model.draft(values).to_nearest())
    return Finding(witness, min(outcome.bound, scope))


def _terms(model: PlantModel) -> Terms:
    network, plant, width = model.network, model.plant, len(model.program.cost)
    made = picking(np.array(model.made), width)  # [t, r, c]
    runs = np.where(network.kind == Arc.PROCESS, network.period * plant.routes + network.route, -1)
    processed = picking(runs, plant.periods * plant.routes) @ summing(plant.periods * plant.routes, plant.cells) @ made
    batches = picking(np.where(np.array(model.batches) < 0, model.made, model.batches), width)  # else they are of one
    t, r, c = np.indices((plant.periods, plant.routes, plant.cells)).reshape(3, -1)
    hours = sparse.diags_array(plant.time[r]) @ made + sparse.diags_array(plant.setup_time[r]) @ batches
    site = (t * plant.machines + plant.route_machine[r]) * plant.cells + c
    worked = picking(site, plant.hours.size * plant.cells).T @ hours
    labour = picking(t, plant.periods).T @ sparse.diags_array(plant.workers[r]) @ hours
    tables = (model.purchased, model.machines, model.formed)
    purchased, machines, formed = (picking(columns, width) for columns in tables)
    return Terms(network, False, picking(model.flow, width) + processed, purchased, machines, worked, labour, formed)
