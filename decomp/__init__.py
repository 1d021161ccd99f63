"""Multi-period planning of cellular factories by decomposition. `__all__` is the whole public API."""

from decomp.api import flow_graph, solve
from decomp.files import Result, read, read_result, write
from decomp.methods.progress import Progress
from decomp.methods.settings import Settings, Stages
from decomp.plant.errors import InputError, SolverError, SolverUnavailableError
from decomp.plant.evaluator import Evaluation, evaluate
from decomp.plant.generator import generate
from decomp.plant.instance import Instance
from decomp.plant.plan import Plan

__all__ = [
    "Evaluation",
    "InputError",
    "Instance",
    "Plan",
    "Progress",
    "Result",
    "Settings",
    "SolverError",
    "SolverUnavailableError",
    "Stages",
    "evaluate",
    "flow_graph",
    "generate",
    "read",
    "read_result",
    "solve",
    "write",
]
