"""Moving single units to other machine types until none is overloaded. A MILP is far slower at this."""

import numpy as np

from decomp.plant.arrays import Floats, Plant

_STEPS = 4000
_HEADROOM = 0.4  # in longest units; a type that is this near its limit already pushes work away


def rerouted(plant: Plant, made: Floats, hours: Floats, labour: float) -> Floats | None:
    """One period's units [r], with as many of each operation, within `hours` [m] and `labour`. None if it fails."""
    use = np.zeros((plant.routes, plant.machines + 1))
    use[np.arange(plant.routes), plant.route_machine], use[:, -1] = plant.time, plant.time * plant.workers
    over = made @ use - np.append(hours, labour)
    if over.max() <= 1e-7:
        return made
    is_possible = hours[plant.route_machine] >= plant.time
    moves = [
        (source, target)
        for o in np.unique(plant.route_operation[made > 0])
        for source in plant.routes_of(o)
        for target in plant.routes_of(o)
        if source != target and is_possible[target]
    ]
    source, target = np.array(moves, dtype=np.int64).reshape(-1, 2).T
    rows = np.column_stack([plant.route_machine[source], plant.route_machine[target], np.full(len(moves), -1)])
    change = np.take_along_axis(use[target] - use[source], rows, axis=1)
    made, weight, headroom = made.copy(), np.ones(len(over)), _HEADROOM * plant.time.max()
    for _ in range(_STEPS if moves else 0):
        before, after = (np.maximum(over[rows] + added + headroom, 0) ** 2 for added in (0, change))
        gain = np.where(made[source] > 0, (weight[rows] * (before - after)).sum(axis=1), 0)
        if gain[best := np.argmax(gain)] > 1e-9 * headroom**2:
            made[[source[best], target[best]]] += -1, 1
            over[rows[best]] += change[best]
        else:
            weight[over > 1e-7] *= 1.2  # stuck, so the overloaded count for more
            weight /= weight.max()
        if over.max() <= 1e-7:
            return made
    return None
