"""Drawing scenarios around a forecast."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.random import Generator

from decomp.plant import values
from decomp.plant.arguments import Names, Problems
from decomp.plant.arrays import Floats
from decomp.plant.consistency import MOST_ENTRIES, MOST_SCENARIOS
from decomp.plant.instance import Instance, require_instance
from decomp.plant.scenarios import in_whole_units

_SERIES = {"parts": "demand", "products": "demand", "machines": "hours"}


def sample_scenarios(
    instance: Instance,
    count: int,
    *,
    error: float = 0.15,
    drift: float = 0.1,
    groups: Iterable[Names] | Mapping[str, Names] | None = None,
    correlation: float = 0.5,
    downtime: float = 0.0,
    outage: float = 0.5,
    seed: int = 0,
) -> Instance:
    """A copy with so many equally likely scenarios in place of its own. Their mean tends to the plant's demand.

    Demand is multiplied by a lognormal factor. `error` is the standard deviation of its logarithm in each period, and
    `drift` that of a step that lasts. Within each of the `groups` of parts and products, by default all in one, these
    have the given `correlation`. With a chance of `downtime`, a type loses the share `outage` of a period's hours.
    """
    problems, items = Problems(), [*require_instance(instance).parts, *instance.products]
    count, seed = problems.check("count", values.at_least_one, count, 1), problems.check("seed", values.whole, seed, 0)
    if count > MOST_SCENARIOS or count * len(items) * len(instance.periods) > MOST_ENTRIES:
        problems.append(f"count: may be {MOST_SCENARIOS:,} at most, and times parts and periods {MOST_ENTRIES:,}")
    shares = {"error": error, "drift": drift, "correlation": correlation, "downtime": downtime, "outage": outage}
    error, drift, correlation, downtime, outage = (problems.check(n, values.share, v, 0.0) for n, v in shares.items())
    group_of = dict(zip(items, range(len(items)), strict=True))  # at first each is alone
    listed = [items] if groups is None else groups.values() if isinstance(groups, Mapping) else groups
    for number, group in enumerate(listed):
        for name in problems.chosen("groups", "part", group, items):
            if group_of[name] >= len(items):
                problems.append(f"groups: {values.quote(name)} is in two of them")
            group_of[name] = len(items) + number
    problems.refuse()

    periods, tables = len(instance.periods), _stated(instance)
    _, group = np.unique(list(group_of.values()), return_inverse=True)
    variance, drawn = error**2 + drift**2 * np.arange(1, periods + 1)[:, None], []
    for s in range(count):  # so that more scenarios begin with the same ones
        random = np.random.default_rng([seed, s])
        noise, steps = (_shocks(random, periods, group, correlation) for _ in range(2))
        factor = np.exp(error * noise + drift * np.cumsum(steps, axis=0) - variance / 2)
        is_down = random.random(tables["machines"].shape) < downtime
        parts, products = np.split(factor, [len(instance.parts)], axis=1)
        factors = {"parts": parts, "products": products, "machines": 1 - outage * is_down}
        drawn.append({table: tables[table] * factors[table] for table in _SERIES})
    return _with_scenarios(instance, drawn)


def _shocks(random: Generator, periods: int, group: Any, correlation: float) -> Floats:
    common, own = random.standard_normal((2, periods, len(group)))
    return np.sqrt(correlation) * common[:, group] + np.sqrt(1 - correlation) * own


def resampled(instance: Instance, count: int, seed: int) -> Instance:
    """With fresh scenarios from the normal distribution that has its scenarios' means and covariances, cut off at 0.

    Hours stay within the range that the scenarios have.
    """
    each, chances, mean = _spread(instance)
    drawn = []
    for mix in np.random.default_rng(seed).standard_normal((count, len(chances))) * np.sqrt(chances):
        tables = {table: np.maximum(mean[table] + np.tensordot(mix, each[table] - mean[table], 1), 0) for table in each}
        drawn.append(
            tables | {"machines": np.clip(tables["machines"], each["machines"].min(0), each["machines"].max(0))}
        )
    return _with_scenarios(instance, drawn)


def at_mean(instance: Instance) -> Instance:
    """Without scenarios, and with their mean demand and hours."""
    return _with_scenarios(instance, [_spread(instance)[2]]).in_scenario("S1")


def _spread(instance: Instance) -> tuple[dict[str, Floats], Floats, dict[str, Floats]]:
    """The scenarios' tables [s, t, name], their probabilities, and the mean tables."""
    stated = [_stated(instance, scenario) for scenario in instance.scenarios.values()]
    chances = np.array([scenario.probability for scenario in instance.scenarios.values()], dtype=float)
    each = {table: np.array([tables[table] for tables in stated]) for table in _SERIES}
    chances /= chances.sum()
    return (
        each,
        chances,
        {table: each[table][0] + np.tensordot(chances, each[table] - each[table][0], 1) for table in each},
    )


def _stated(instance: Instance, scenario: Any = None) -> dict[str, Floats]:
    """[t, name], of each table."""
    tables = {}
    for table, series in _SERIES.items():
        records = getattr(instance, table) | getattr(scenario, table, {})
        tables[table] = np.zeros((len(instance.periods), len(records)))
        for column, record in zip(tables[table].T, records.values(), strict=True):
            column[:] = getattr(record, series)
    return tables


def _with_scenarios(instance: Instance, drawn: list[dict[str, Floats]]) -> Instance:
    """Each lists only what differs from the plant."""
    usual, scenarios = _stated(instance), dict[str, Any]()
    for number, tables in enumerate(drawn, 1):
        scenarios[f"S{number}"] = scenario = {}
        for table, series in _SERIES.items():
            amounts = in_whole_units(tables[table]) if series == "demand" else tables[table]
            columns = zip(getattr(instance, table), amounts.T, usual[table].T, strict=True)
            if records := {name: {series: own.tolist()} for name, own, base in columns if (own != base).any()}:
                scenario[table] = records
    return Instance.from_dict(instance.to_dict() | {"scenarios": scenarios})
