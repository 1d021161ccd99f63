"""Quantities of material by period and operation, and how they relate to flows on the network and to plans."""

from dataclasses import dataclass

import numpy as np

from decomp.network.arrays import Network
from decomp.network.graph import Arc
from decomp.plant.arrays import Flags, Floats, Ints, Plant
from decomp.plant.schedule import Layout, Schedule


@dataclass(frozen=True, eq=False)
class Flows:
    """What enters and leaves the shop floor, the warehouse and the subcontractor. All [t, o], and maybe fractional."""

    released: Floats  # come to the operation's machines, other than straight from the operation before
    collected: Floats  # leave its machines, other than straight to the next operation
    outsourced: Floats
    stored: Floats
    retrieved: Floats
    lost: Floats

    KINDS = (Arc.RELEASE, Arc.COLLECT, Arc.OUTSOURCE, Arc.STORE, Arc.RETRIEVE, Arc.LOSE)

    @classmethod
    def on(cls, network: Network, flow: Floats) -> "Flows":
        return cls(*(network.totals(np.maximum(flow, 0), kind) for kind in cls.KINDS))

    @classmethod
    def of(cls, plant: Plant, schedule: Schedule) -> "Flows":
        period, route, _, quantity = schedule.production.T
        made = np.zeros((plant.periods, plant.operations))
        np.add.at(made, (period, plant.route_operation[route]), quantity)
        into_stock = (schedule.stored - schedule.retrieved).astype(float)
        return cls.around(plant, made, schedule.outsourced.astype(float), into_stock, schedule.lost.astype(float))

    @classmethod
    def around(cls, plant: Plant, made: Floats, outsourced: Floats, into_stock: Floats, lost: Floats) -> "Flows":
        """The flows that the model charges for: as many units as possible go straight on to the next operation."""
        direct = np.where(plant.is_last, 0, np.minimum(made, np.roll(made, -1, axis=1)))
        released = made - np.roll(direct, 1, axis=1)
        return cls(released, made - direct, outsourced, np.maximum(into_stock, 0), np.maximum(-into_stock, 0), lost)

    @property
    def tables(self) -> tuple[Floats, ...]:
        """In the order of KINDS."""
        return self.released, self.collected, self.outsourced, self.stored, self.retrieved, self.lost

    @property
    def made(self) -> Floats:
        return units_made(self.released, self.collected)

    def uncrossed(self, plant: Plant) -> "Flows":
        return Flows.around(plant, self.made, self.outsourced, self.stored - self.retrieved, self.lost)

    def is_whole(self) -> Flags:
        """[t]"""
        tables = np.array(self.tables)
        return np.abs(tables - np.rint(tables)).max(axis=(0, 2), initial=0) < 1e-5


@dataclass(frozen=True, eq=False)
class Draft:
    """A plan whose quantities may still be fractional."""

    layout: Layout
    flows: Flows
    production: Floats  # rows of (t, r, c, quantity)

    @classmethod
    def of(cls, plant: Plant, schedule: Schedule) -> "Draft":
        return cls(schedule.layout, Flows.of(plant, schedule), schedule.production.astype(float))

    def uncrossed(self, plant: Plant) -> "Draft":
        return Draft(self.layout, self.flows.uncrossed(plant), self.production)

    def to_nearest(self) -> Schedule:
        """For quantities that are whole but for a solver's tolerance."""
        flows = self.flows
        production, outsourced, into_stock, lost = (
            np.rint(table).astype(np.int64)
            for table in (self.production, flows.outsourced, flows.stored - flows.retrieved, flows.lost)
        )
        stored, retrieved = np.maximum(into_stock, 0), np.maximum(-into_stock, 0)
        return Schedule(self.layout, production[production[:, 3] > 0], outsourced, stored, retrieved, lost)


def units_made(released: Floats, collected: Floats) -> Floats:
    # A part's releases and collections add up alike, so one running sum serves all parts.
    made = np.cumsum(released - collected, axis=-1) + collected
    return np.where(made > 1e-9, made, 0)


def production_rows(period: int, made: Floats) -> Floats:
    """One period's table [r, c] as rows of a `Draft`."""
    route, cell = np.nonzero(made > 1e-7)
    return np.column_stack([np.full(len(route), period), route, cell, made[route, cell]])


def most_made(plant: Plant) -> Floats:
    """[t, o]: no plan makes more units than this. It is the big-M of every row that needs one."""
    part = plant.operation_part
    still_due = np.cumsum(plant.dues[::-1], axis=0)[:0:-1]
    reach = np.where(plant.backorder_cost < np.inf, still_due[0], still_due)
    surplus = from_here_on(plant, plant.most_surplus)
    most = np.minimum(reach[:, part], still_due[0, part] - from_here_on(plant, plant.supplied)) + surplus
    return np.where(np.diff(plant.first_route) > 0, np.maximum(most, 0), 0).astype(float)


def from_here_on(plant: Plant, units: Ints) -> Ints:
    """[o]: summed over the operation and the later ones of its part."""
    running = np.concatenate([[0], np.cumsum(units)])
    return running[plant.first_operation[plant.operation_part + 1]] - running[:-1]
