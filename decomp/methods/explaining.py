"""The diagnosis of a plant that is proven to have no plan."""

from typing import Any

from decomp.diagnosis.causes import plain_causes
from decomp.methods.desk import Job
from decomp.methods.workers import Pool
from decomp.plant.clock import Deadline


def explain(pool: Pool, job: Job, deadline: Deadline) -> dict[str, Any]:
    return {"causes": plain_causes(job.plant), "relaxations": []}
