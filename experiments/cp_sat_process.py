"""CP-SAT on a pickled MILP from standard input. Its best solution goes to standard output, pickled too."""

import pickle
import sys

import numpy as np
from ortools.linear_solver.python import model_builder_helper as builder
from scipy import sparse


def main() -> None:
    (*vectors, matrix), integer, seconds, seed, gap, workers = pickle.load(sys.stdin.buffer)
    model, solver = builder.ModelBuilderHelper(), builder.ModelSolverHelper("sat")
    model.fill_model_from_sparse_data(*vectors, sparse.csr_matrix(matrix))
    for column in integer.tolist():
        model.set_var_integrality(column, True)
    solver.set_time_limit_in_seconds(seconds)
    # With fewer than eight threads it would leave out most of its neighbourhoods. They share the cores that there are.
    solver.set_solver_specific_parameters(f"num_workers:{max(workers, 8)} random_seed:{seed} relative_gap_limit:{gap}")
    solver.solve(model)
    pickle.dump(np.array(solver.variable_values()) if solver.has_solution() else None, sys.stdout.buffer)


if __name__ == "__main__":
    main()
