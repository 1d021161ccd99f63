"""The decomposition's strands, wired together."""

from decomp.methods.benders import tasks
from decomp.methods.benders.board import Board
from decomp.methods.benders.construction import construct
from decomp.methods.benders.improvement import Improver
from decomp.methods.benders.proof import improve_fleet, price_batches, prove
from decomp.methods.benders.size import is_small
from decomp.methods.strands import Run, Steps, Strand, run_strands


def solve_benders(run: Run, window: int | None = None) -> None:
    """With a window, the layout search keeps to the first periods, and no time goes into a bound."""
    plant, stages, workers = run.job.plant, run.job.settings.stages, len(run.pool.workers)
    board = Board(plant.periods if window is None else min(window, plant.periods))

    def plan(strand: Strand) -> Steps:
        try:
            if not board.constructed.is_set():
                construct(strand, board)
        finally:
            board.constructed.set()
        yield None
        yield from Improver(strand, board).steps()

    def wait_for_fleet(strand: Strand) -> None:
        if workers > 1 and stages.relax and not is_small(plant):
            strand.lane.run(tasks.prepare)
        while not board.constructed.wait(0.05) and workers > 1 and not run.coordinator.is_over:
            pass

    def bound(strand: Strand) -> Steps:
        try:
            wait_for_fleet(strand)
            batch_gain = price_batches(strand) if window is None else 0.0
            if stages.fleet:
                yield from improve_fleet(strand, board)
            board.fleet_is_settled = True
            yield from prove(strand, board, batch_gain, only_if_stuck=window is not None)
        finally:
            board.fleet_is_settled = True
            board.proof_ended.set()
        if workers > 1 and stages.improve:
            yield from Improver(strand, board).steps()

    def assist(strand: Strand) -> Steps:
        wait_for_fleet(strand)
        yield from Improver(strand, board).steps()

    run_strands(run, [plan, bound] + [assist] * (workers - 2 if stages.improve and not is_small(plant) else 0))
