"""The cost terms as a planner would call them."""

from collections.abc import Mapping
from typing import NamedTuple

_WORDS = {
    "cell_forming": ("Cell forming", "each formed cell, in every period"),
    "idle": ("Idle time", "hours that machines in cells do not work"),
    "overhead": ("Overhead", "each machine in a cell, in every period"),
    "processing": ("Processing", "machine hours worked"),
    "production": ("Production", "units made in the plant, at each operation"),
    "setup": ("Set-ups", "batches begun"),
    "outsourcing": ("Outsourcing", "units sent to subcontractors"),
    "backorder": ("Backorders", "units owed as a period ends"),
    "holding": ("Holding", "units in stock as a period begins"),
    "warehouse_moves": ("Warehouse moves", "units stored, and unfinished units retrieved"),
    "intra_cell_moves": ("Intra-cell moves", "units that change machine type within a cell"),
    "inter_cell_moves": ("Inter-cell moves", "units that change cell"),
    "purchase": ("Purchases", "machines bought and installed"),
    "from_depot": ("From depot", "machines fetched and installed"),
    "to_depot": ("To depot", "machines taken down and parked"),
    "relocation": ("Relocation", "machines moved between cells"),
    "overtime": ("Overtime", "the premium on hours beyond the regular ones"),
    "lost_sales": ("Lost sales", "units of demand that are given up"),
    "shortfall": ("Safety stock shortfall", "units below the safety stock as a period ends"),
    "transport": ("Transport", "the distance that units travel between cells"),
    "risk": ("Risk", "the dearest scenarios, by their weight, above the expected cost"),
}


class CostTerm(NamedTuple):
    term: str
    label: str
    charged_for: str
    amount: float


def largest_first(costs: Mapping[str, float]) -> list[CostTerm]:
    terms = [
        CostTerm(term, *_WORDS.get(term, (term, "going beyond this extension, as the result states")), amount)
        for term, amount in costs.items()
    ]
    return sorted(terms, key=lambda term: -term.amount)
