"""Choosing a solver by name."""

import sys
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec

from decomp.plant.errors import SolverUnavailableError
from decomp.solvers.protocol import Program, Solver

# name: (the package it needs, our class)
_BACKENDS = {"highs": ("highspy", "Highs"), "gurobi": ("gurobipy", "Gurobi"), "scip": ("pyscipopt", "Scip")}


@dataclass(frozen=True)
class Backend:
    name: str = "highs"
    seed: int = 0
    threads: int = 1
    logs: bool = False  # whether the solver prints its log

    @property
    def takes_licence(self) -> bool:
        return self.name == "gurobi"

    def require(self) -> None:
        package = _BACKENDS[self.name][0]
        if find_spec(package) is None:
            raise SolverUnavailableError(
                f"The solver {self.name} needs the package {package}. "
                f"Install it with `pip install {package}`, or use the default solver, highs."
            )

    def load(self, program: Program) -> Solver:
        self.require()
        solver = getattr(import_module(f"decomp.solvers.{self.name}"), _BACKENDS[self.name][1])
        return solver(program, seed=self.seed, threads=self.threads, logs=self.logs)


def release_licences() -> None:
    """For a process that ends without Python's exit handlers. Any thread may call it, and no solver works after it."""
    if release := getattr(sys.modules.get("decomp.solvers.gurobi"), "release_licence", None):
        release()
