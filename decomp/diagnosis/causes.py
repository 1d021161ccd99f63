"""Reasons for having no plan that take only arithmetic."""

import numpy as np

from decomp.plant.arrays import Plant


def plain_causes(plant: Plant) -> list[str]:
    supply = np.bincount(plant.operation_part, plant.opening_stock + plant.on_order.sum(axis=0), plant.parts)
    surplus = supply - plant.dues.sum(axis=0)
    return [
        f"Stock and orders of {plant.part_names[p]} exceed its demand by {surplus[p]:,.0f}, and none may be left over."
        for p in np.flatnonzero(surplus > 0)
    ]
