"""Running a method on a scale of money that suits what its plans turn out to cost."""

from collections.abc import Callable
from dataclasses import replace

from decomp.runtime.activities import Run


def run_to_scale(run: Run, method: Callable[[Run], None]) -> None:
    """When the scale proves wrong, the method starts again from the best plan and bound."""
    coordinator = run.coordinator
    outlay: float | None = run.job.scale.outlay
    while outlay is not None:
        job = replace(run.job, outlay=outlay)
        coordinator.scale = job.scale
        if not coordinator.is_over:
            method(replace(run, job=job))
        outlay = coordinator.better_outlay(has_ended=True)
