"""How demand is met: what is made, outsourced, stocked and late."""

from dataclasses import dataclass, fields

import numpy as np

from decomp.plant.arrays import Ints, Plant
from decomp.report.figures.load import Use
from decomp.report.figures.review import Review

LABELS = {
    "demand": "Demand",
    "made": "Finished in the plant",
    "bought_in": "Finished by subcontractors",
    "from_stock": "Taken from finished stock",
    "delivered": "Delivered",
    "stock": "Finished stock at the end",
    "late": "Late at the end",
    "sent_out": "Sent out, any operation",
    "unfinished_stock": "Unfinished stock at the end",
    "lost": "Given up",
    "shortfall": "Below the safety stock at the end",
}
# The columns of a part's rows. The stock is the one before, plus made and bought in, less delivered. What is late is
# what was, plus the demand, less delivered and given up.
BY_PART = {
    "demand": "Demand", "made": "Made", "bought_in": "Bought in", "delivered": "Delivered", "stock": "Stock",
    "late": "Late", "lost": "Given up", "sent_out": "Sent out", "back": "Back", "unfinished_stock": "Unfinished stock",
}  # fmt: skip
# A chart stacks the sources of a period's deliveries, and sets three thin bars beside them.
SOURCES = ("made", "bought_in", "from_stock")
BESIDE = ("sent_out", "stock", "late")


@dataclass(frozen=True, eq=False)
class Supply:
    """Units as [t, p]. A unit is finished where its last operation is done."""

    demand: Ints
    made: Ints
    bought_in: Ints  # by period of arrival, with the orders that were under way at the start
    from_stock: Ints
    delivered: Ints
    stock: Ints
    late: Ints
    sent_out: Ints  # by period of the order, and once for each operation that a unit is sent out for
    unfinished_stock: Ints
    lost: Ints
    shortfall: Ints
    back: Ints  # from subcontractors, after any operation
    at_start: dict[str, Ints]  # [p]: of `stock`, `late` and `unfinished_stock`

    @classmethod
    def of(cls, review: Review) -> "Supply":
        plant, schedule, tally, last = review.plant, review.schedule, review.tally, review.plant.is_last
        stock = np.maximum(tally.stock[1:], 0)

        def by_part(units: Ints) -> Ints:
            return np.add.reduceat(units, plant.first_operation[:-1], axis=1)

        received = tally.passed_on - tally.made + schedule.stored - schedule.retrieved
        unfinished = by_part((plant.opening_stock * ~last)[None])[0]
        return cls(
            back=by_part(received),
            at_start={
                "stock": plant.opening_stock[last],
                "late": plant.opening_backorder,
                "unfinished_stock": unfinished,
            },
            demand=plant.demand,
            made=tally.made[:, last],
            bought_in=received[:, last],
            from_stock=schedule.retrieved[:, last],
            delivered=tally.passed_on[:, last],
            stock=stock[:, last],
            late=np.maximum(tally.backorders, 0),
            sent_out=by_part(schedule.outsourced),
            unfinished_stock=by_part(stock * ~last),
            lost=tally.lost,
            shortfall=tally.shortfall,
        )

    @property
    def on_time(self) -> Use:
        """Old debts are served first, so what is owed as a period ends is that period's demand before anything else."""
        demand = int(self.demand.sum())
        return Use(demand - int(np.minimum(self.late + self.lost, self.demand).sum()), demand)

    def opening(self, part: int) -> dict[str, int]:
        return {name: int(units[part]) for name, units in self.at_start.items()}

    def series(self, part: int | None = None) -> dict[str, list[int]]:
        """Each field by period, for one part or for all together."""
        tables = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "at_start"}
        return {
            name: (units.sum(axis=1) if part is None else units[:, part]).tolist() for name, units in tables.items()
        }


def labels_for(plant: Plant) -> dict[str, str]:
    """Without the rows that this plant cannot have."""
    terms = {"lost": "lost_sales", "shortfall": "shortfall"}
    return {name: label for name, label in LABELS.items() if name not in terms or terms[name] in plant.further_terms}


def tallest_bar(series: dict[str, list[int]]) -> int:
    """In a chart of `Supply.series`. At least 4, so that its axis has whole ticks."""
    stacked = map(sum, zip(*(series[name] for name in SOURCES), strict=True))
    return max(4, *stacked, *(units for name in ("demand", *BESIDE) for units in series[name]))
