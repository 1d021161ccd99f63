"""Multi-period planning of cellular factories by decomposition. `__all__` is the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from decomp import formulations, plots, reference
    from decomp.api import flow_graph, solve
    from decomp.files import Result, read, read_result, write
    from decomp.planning import (
        advance,
        carry_out,
        diff,
        explain,
        replan,
        resource_prices,
        scale_demand,
        take_out_of_service,
    )
    from decomp.plant.errors import InputError, SolverError, SolverUnavailableError
    from decomp.plant.evaluator import Evaluation, evaluate
    from decomp.plant.extensions import CutGenerator, Heuristic, Resource, Rule
    from decomp.plant.generator import generate
    from decomp.plant.instance import Instance
    from decomp.plant.plan import Plan
    from decomp.plant.restrictions import Restrictions
    from decomp.plant.sampling import sample_scenarios
    from decomp.report.page import write_report
    from decomp.runtime.progress import Progress
    from decomp.runtime.workers import lasting_workers
    from decomp.settings import Settings, Stages
    from decomp.study import Suite, compare, experiment

    __version__: str

# A name is imported when it is first used, since every worker process and every command starts by importing this file.
_NAMES = {
    "api": "flow_graph solve",
    "files": "Result read read_result write",
    "runtime.progress": "Progress",
    "runtime.workers": "lasting_workers",
    "plant.extensions": "CutGenerator Heuristic Resource Rule",
    "settings": "Settings Stages",
    "planning": "advance carry_out diff explain replan resource_prices scale_demand take_out_of_service",
    "plant.errors": "InputError SolverError SolverUnavailableError",
    "plant.evaluator": "Evaluation evaluate",
    "plant.generator": "generate",
    "plant.instance": "Instance",
    "plant.plan": "Plan",
    "plant.restrictions": "Restrictions",
    "plant.sampling": "sample_scenarios",
    "report.page": "write_report",
    "study": "Suite compare experiment",
}

__all__ = [
    "CutGenerator",
    "Evaluation",
    "Heuristic",
    "InputError",
    "Instance",
    "Plan",
    "Progress",
    "Resource",
    "Restrictions",
    "Result",
    "Rule",
    "Settings",
    "SolverError",
    "SolverUnavailableError",
    "Stages",
    "Suite",
    "__version__",
    "advance",
    "carry_out",
    "compare",
    "diff",
    "evaluate",
    "experiment",
    "explain",
    "flow_graph",
    "formulations",
    "generate",
    "lasting_workers",
    "plots",
    "read",
    "read_result",
    "reference",
    "replan",
    "resource_prices",
    "sample_scenarios",
    "scale_demand",
    "solve",
    "take_out_of_service",
    "write",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name in ("formulations", "plots", "reference"):
        return import_module(f"decomp.{name}")
    if name == "__version__":
        return import_module("decomp.report.versions").package_version() or "0+unknown"
    for module, names in _NAMES.items():
        if name in names.split():
            return getattr(import_module(f"decomp.{module}"), name)
    raise AttributeError(f"module 'decomp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
