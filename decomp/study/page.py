"""A study's page, with its tables and figures as files. All of it is computed from the runs' result files."""

import base64
import json
from importlib import resources
from typing import TYPE_CHECKING, Any

from decomp.plant.wording import counted
from decomp.report.text import literal
from decomp.study import scaling, tables
from decomp.study.folder import environments, plant_file
from decomp.study.latex import LatexOptions, tabulars
from decomp.study.measures import by_method, by_plant, with_caveats
from decomp.study.runs import REFUTED, RESTRICTED, Record, Run

if TYPE_CHECKING:
    from decomp.study.chart import Chart

_MOST_CHARTS = 40  # of one kind; each takes about a second to draw


def outputs(
    name: str, runs: list[Run], records: list[Record], latex: LatexOptions | None = None
) -> dict[str, bytes | str]:
    """The content of each file, by its path in the folder."""
    from jinja2 import Environment, StrictUndefined

    series = scaling.series_of(records)
    makers = tables.summary, tables.winners, tables.gaps, tables.times, tables.rounds, tables.stages, tables.every_run
    made = [make(records) for make in makers]
    filled = {table.name: table for table in [*made, tables.exponents(series)] if table.rows}
    charts = _charts(records, series, filled)
    jinja = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    jinja.filters |= {"base64": lambda data: base64.b64encode(data).decode(), "plain": lambda text: literal(text).plain}
    page = jinja.from_string((resources.files("decomp.study") / "page.html").read_text(encoding="utf-8")).render(
        name=name,
        extent=_extent(runs, records),
        warnings=warnings_about(records),
        tables=filled,
        charts=charts,
        most_charts=_MOST_CHARTS,
        noted=[record for record in records if record.objective is None and record.notes],
        plants=[(run, plant_file(run.plant)) for run in {run.plant.name: run for run in runs}.values()],
        methods={run.label: _settings_of(run) for run in runs},
        environments=environments(records),
    )
    files: dict[str, bytes | str] = {f"figures/{chart.name}.pdf": chart.pdf for own in charts.values() for chart in own}
    for table in filled.values():
        files |= {
            f"tables/{table.name}.csv": table.csv(),
            f"tables/{table.name}.tex": tabulars(table, latex or LatexOptions()),
        }
    return files | {"index.html": page}


def _charts(records: list[Record], series: list[scaling.Series], filled: dict[str, Any]) -> dict[str, list["Chart"]]:
    import matplotlib.style

    from decomp.study import chart, charts

    looks, plants = chart.looks_of(by_method(records)), by_plant(records)
    plant_names = charts.file_names("convergence", list(plants))[:_MOST_CHARTS]
    series_names = charts.file_names("growth", [one.dimension for one in series])[:_MOST_CHARTS]
    with matplotlib.style.context(["default", chart.STYLE]):
        return {
            "growth": [charts.growth(*pair, looks) for pair in zip(series_names, series, strict=False)],
            "convergence": [
                charts.convergence(*pair, looks) for pair in zip(plant_names, plants.values(), strict=False)
            ],
            "profiles": [charts.profiles(records, looks)] if records else [],
            "stages": [charts.stages(filled["stages"])] if "stages" in filled else [],
        }


def _extent(runs: list[Run], records: list[Record]) -> str:
    counts = {
        "plant": len({run.plant.name for run in runs}),
        "method": len({run.label for run in runs}),
        "seed": len({run.seed for run in runs}),
    }
    low, high = (pick(run.time_limit for run in runs) for pick in (min, max))
    limit = f"{low:g} s" if low == high else f"{low:g} to {high:g} s"
    grid = " × ".join(counted(count, noun) for noun, count in counts.items())
    undone = f" Only {len(records):,} are done, so the methods may not have met the same plants." * (
        len(records) < len(runs)
    )
    return f"{grid}: {counted(len(runs), 'run')} of at most {limit}.{undone}"


def _settings_of(run: Run) -> str:
    described = run.configuration.described() | {"memory_limit_mb": run.memory_limit_mb, "code_sha256": run.code}
    given = {name: value for name, value in described.items() if name != "variant" and value not in (None, "", {})}
    return ", ".join(f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in given.items())


def warnings_about(records: list[Record]) -> list[str]:
    """What a reader must know before trusting or publishing the figures."""
    sentences, records = [], with_caveats(records)
    for label in by_method(record for record in records if record.caveat == RESTRICTED):
        sentences.append(f"{label} solved a restricted problem, so its bounds and proofs do not hold for the whole.")
    for label, refuted in by_method(record for record in records if record.caveat == REFUTED).items():
        sentences.append(
            f"A checked plan contradicts what {label} claims to have proven in {counted(len(refuted), 'run')}, the "
            f"first being {refuted[0].run.file}. Do not trust its bounds, gaps or proof times."
        )
    for label in by_method(record for record in records if record.run.code and record.bound is not None):
        sentences.append(f"The plans of {label} were checked; its bounds are its own claims.")
    if len(environments(records)) > 1:
        sentences.append("The runs did not all have the same versions and hardware, so their times may not compare.")
    if any(record.run.configuration.solver == "gurobi" for record in records):
        sentences.append("This study has Gurobi runs. The licence that comes with pip forbids publishing them.")
    if any(record.run.plant.is_reconstruction for record in records):
        sentences.append(
            "The example paper is partly a reconstruction: the operation that each processing time belongs to was "
            "inferred."
        )
    return sentences
