"""The tables of a study."""

import statistics
from collections import Counter
from collections.abc import Iterable
from typing import Any

from decomp.runtime.progress import SAME_COST
from decomp.study import measures, scaling
from decomp.study.measures import GAP_SHIFT, TIME_SHIFT, Best, by_method, by_plant, mean_over_seeds
from decomp.study.runs import Record
from decomp.study.table import Column, Spread, Table
from decomp.study.task import FAILURES

_PLANT, _METHOD = Column("instance", "plant"), Column("method", "method")
_SECONDS, _SHARE = ",.2f", "z.2%"
_COST, _BOUND = Column("objective", "cost", "money"), Column("bound", "bound", "money")
_GAP, _FIRST = Column("gap", "proven gap", _SHARE), Column("first_plan_seconds", "first plan, s", _SECONDS)
_ABOVE, _INTEGRAL = Column("primal_gap", "primal gap", _SHARE), Column("primal_integral", "primal integral, s", ",.2f")
_MEMORY, _TIME = Column("peak_mb", "peak MB", ",.0f"), Column("seconds", "time, s", _SECONDS)
_STAGE_ORDER = ("relax", "fleet", "layout", "route", "cut", "improve", "close", "window", "monolith")


def summary(records: list[Record]) -> Table:
    best = Best(records)
    seeking = by_method(measures.with_a_plan_to_find(records))
    rows = [
        [
            label,
            len(runs),
            sum(record.is_proven for record in runs),
            sum(record.status == "unknown" for record in runs),
            sum(record.status in FAILURES for record in runs),
            mean_over_seeds(runs, measures.or_limit(measures.proof_seconds), TIME_SHIFT),
            mean_over_seeds(seeking.get(label, []), measures.or_limit(measures.first_plan_seconds), TIME_SHIFT),
            mean_over_seeds(runs, best.primal_integral, TIME_SHIFT),
            mean_over_seeds(runs, measures.charged_gap, GAP_SHIFT),
            mean_over_seeds(runs, best.primal_gap, GAP_SHIFT),
            max((record.peak_mb for record in runs if record.peak_mb is not None), default=None),
        ]
        for label, runs in by_method(records).items()
    ]
    counts = [Column(title.replace(" ", "_"), title, ",d") for title in ("runs", "proven", "no plan", "failed")]
    caption = (
        "Shifted geometric means over all runs (shifts: 1 s and 1%), with the lowest and highest mean of one seed. "
        "A run that never got there counts with its time limit and a gap of 100%. The first plan leaves out plants "
        "that are proven to have none. Memory is the highest of any run."
    )
    columns = [
        _METHOD,
        *counts,
        Column("proof_seconds", "proof, s", _SECONDS),
        _FIRST,
        _INTEGRAL,
        _GAP,
        _ABOVE,
        _MEMORY,
    ]
    return Table(
        "summary", "The methods over all plants", caption, columns, rows, _caveats(by_method(records).values())
    )


def gaps(records: list[Record]) -> Table:
    return plant_by_plant(records).only("instance method status objective bound gap primal_gap")


def times(records: list[Record]) -> Table:
    return plant_by_plant(records).only(
        "instance method primal_integral first_plan_seconds seconds peak_mb",
        name="times",
        title="Time and memory on each plant",
        caption="Medians over the seeds, with their range.",
    )


def plant_by_plant(records: list[Record]) -> Table:
    """Too wide for a page, so it is shown in parts."""
    best, groups = Best(records), _by_plant_and_method(records)
    rows = [
        [
            plant,
            label,
            _statuses(runs),
            Spread.median_of(record.objective for record in runs),
            Spread.median_of(record.bound for record in runs),
            *(
                Spread.median_of(map(measure, runs))
                for measure in (measures.charged_gap, best.primal_gap, best.primal_integral)
            ),
            Spread.median_of(record.first_plan_seconds for record in runs),
            Spread.median_of(record.seconds for record in runs),
            Spread.median_of(record.peak_mb for record in runs),
        ]
        for (plant, label), runs in groups.items()
    ]
    caption = "Medians over the seeds, with their range. A run without a plan or a bound has a gap of 100%."
    columns = [_PLANT, _METHOD, Column("status", "status"), _COST, _BOUND, _GAP, _ABOVE, _INTEGRAL, _FIRST, _TIME]
    return Table("gaps", "Costs and gaps on each plant", caption, [*columns, _MEMORY], rows, _caveats(groups.values()))


def rounds(records: list[Record]) -> Table:
    """Of the methods that ran a loop on the plant with some seed."""
    groups = {key: runs for key, runs in _by_plant_and_method(records).items() if any(record.loop for record in runs)}
    columns = [Column("rounds", "rounds", ",.0f"), Column("cuts", "cuts", ",.0f")]
    columns += [
        Column("master_seconds", "master, s", _SECONDS),
        Column("subproblem_seconds", "subproblems, s", _SECONDS),
    ]
    rows = [
        [*key, *(Spread.median_of(record.loop.get(column.key, 0) for record in runs) for column in columns)]
        for key, runs in groups.items()
    ]
    caption = "Medians over the seeds, with their range. The times are on the wall clock, summed over the rounds."
    return Table(
        "rounds", "The loop on each plant", caption, [_PLANT, _METHOD, *columns], rows, _caveats(groups.values())
    )


def _by_plant_and_method(records: list[Record]) -> dict[tuple[str, str], list[Record]]:
    return {(plant, label): runs for plant, own in by_plant(records).items() for label, runs in by_method(own).items()}


def _caveats(groups: Iterable[list[Record]]) -> list[set[str]]:
    return [{record.caveat for record in runs} for runs in groups]


def _status(record: Record) -> str:
    """A proof with a caveat is not called one."""
    return record.caveat if record.caveat and record.status in ("optimal", "infeasible") else record.status


def _statuses(records: list[Record]) -> str:
    counts = Counter(map(_status, records))
    return ", ".join(status if len(counts) == 1 else f"{count} {status}" for status, count in counts.items())


def winners(records: list[Record]) -> Table:
    rows = [[plant, *own[0].run.plant.size.values(), *_winner(own)] for plant, own in by_plant(records).items()]
    caption = "By the median over the seeds, the winner proves the gap soonest; where none does, it has the best plan."
    sizes = [Column(name, title, ",d") for name, title in scaling.WORDS.items()]
    columns = [_PLANT, *sizes, Column("winner", "winner"), Column("reason", "because")]
    return Table("winners", "Which method wins where", caption, columns, rows, _caveats(by_plant(records).values()))


def _winner(records: list[Record]) -> tuple[str | None, str]:
    def ranked(measure: scaling.Measure) -> list[tuple[float, str]]:
        medians = [
            (scaling.median_or_infinity(map(measure, runs)), label) for label, runs in by_method(records).items()
        ]
        return sorted(entry for entry in medians if entry[0] < float("inf"))

    if proofs := ranked(measures.proof_seconds):
        rival = (
            f"{proofs[1][1]} takes {proofs[1][0]:,.2f} s"
            if proofs[1:]
            else _others(records, [proofs[0][1]], "gets there", measures.proof_seconds)
        )
        return proofs[0][1], f"proves the gap in {proofs[0][0]:,.2f} s; {rival}"
    if not (costs := ranked(lambda record: record.objective)):
        return None, _others(records, [], "has a plan", lambda record: record.objective)
    cheapest = [label for cost, label in costs if cost <= costs[0][0] * (1 + SAME_COST)]
    if dearer := costs[len(cheapest) :]:
        return ", ".join(
            cheapest
        ), f"has the cheapest plan; {dearer[0][1]} is {1 - costs[0][0] / dearer[0][0]:.3%} behind"
    return ", ".join(cheapest), "their plans cost the same" if cheapest[1:] else _others(
        records, cheapest, "has a plan", lambda record: record.objective
    )


def _others(records: list[Record], ahead: list[str], does: str, measure: scaling.Measure) -> str:
    """Of the methods that get there in half of the seeds or fewer."""
    counts = {
        label: (sum(measure(r) is not None for r in runs), len(runs)) for label, runs in by_method(records).items()
    }
    some = [
        f"{label} {does} in {count} of {seeds} seeds"
        for label, (count, seeds) in counts.items()
        if count and label not in ahead
    ]
    return "; ".join(some) or f"no {'other' if ahead else 'method'} {does}"


def exponents(all_series: list[scaling.Series]) -> Table:
    rows = [
        [
            series.axis,
            series.held,
            label,
            title.partition(",")[0],
            fit.exponent,
            fit.r_squared,
            len(fit.sizes),
            len(points),
        ]
        for series in all_series
        for title, measure in scaling.MEASURES.items()
        for label, points in series.points(measure).items()
        if (fit := scaling.fit(points))
    ]
    caption = (
        "The exponent k of the power law value = c × size^k, by least squares on log axes through the medians. Sizes "
        "at which half the runs or more never got there are left out of the fit, which then understates the growth."
    )
    columns = [Column("size", "size"), Column("held", "held"), _METHOD, Column("measure", "measure")]
    columns += [Column("exponent", "exponent", "z.2f"), Column("r_squared", "R²", ".2f")]
    columns += [Column("sizes_fitted", "sizes fitted", "d"), Column("sizes_run", "sizes run", "d")]
    behind: dict[Any, list[Record]] = {
        (s.axis, s.held, label): runs for s in all_series for label, runs in by_method(s.records).items()
    }
    return Table(
        "exponents",
        "Fitted exponents",
        caption,
        columns,
        rows,
        _caveats(behind[row[0], row[1], row[2]] for row in rows),
    )


def stages(records: list[Record]) -> Table:
    seen = dict.fromkeys(stage for record in records for stage in record.stage_seconds)
    names = [stage for stage in dict.fromkeys([*_STAGE_ORDER, *seen]) if stage in seen]
    timed = by_method(record for record in records if record.stage_seconds)
    rows = [
        [label, *(statistics.fmean(record.stage_seconds.get(name, 0) for record in runs) or None for name in names)]
        for label, runs in timed.items()
    ]
    caption = (
        "Mean seconds a run, of the runs that recorded their stages. Stages run side by side, so they can add up to "
        "more than a run took. The first stage includes starting the workers."
    )
    return Table(
        "stages",
        "Where the time went",
        caption,
        [_METHOD, *(Column(n, n, _SECONDS) for n in names)],
        rows,
        _caveats(timed.values()),
    )


def every_run(records: list[Record]) -> Table:
    best = Best(records)
    rows = [
        [
            *(record.run.plant.name, record.run.label, record.run.seed, _status(record)),
            *(record.objective, record.bound, record.gap, best.primal_integral(record)),
            *(record.first_plan_seconds, record.seconds, record.peak_mb, record.run.file),
        ]
        for record in records
    ]
    columns = [_PLANT, _METHOD, Column("seed", "seed", "d"), Column("status", "status"), _COST, _BOUND, _GAP]
    columns += [_INTEGRAL, _FIRST, _TIME, _MEMORY, Column("result", "result")]
    return Table(
        "every-run",
        "Every run",
        "All other figures are computed from these result files.",
        columns,
        rows,
        _caveats([record] for record in records),
    )
