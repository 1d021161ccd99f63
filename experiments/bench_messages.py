"""The tasks of one solve on two workers, and the pickled size of what goes to and fro, as it would on a cluster.

python -m experiments.bench_messages [PLANT ...]

A plant is one of the ladder, and `m-moves:20` is that with 20 sampled scenarios.
"""

import pickle
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from unittest import mock

import decomp
from decomp.runtime.context import Job, News
from decomp.runtime.workers import Worker

LADDER = Path(__file__).parent / "ladder"
SECONDS = {"s-moves": 10, "m-moves": 20, "l-moves": 60, "xl-base": 60, "m-moves:20": 60}


@dataclass
class Traffic:
    """In bytes."""

    plant: int = 0
    tasks: list[int] = field(default_factory=list)
    answers: list[int] = field(default_factory=list)


def size_of(message: object) -> int:
    return len(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))


def watch(plant: str, seconds: float) -> Traffic:
    traffic, call = Traffic(), Worker.call

    def watched(worker: Worker, job: Job, task: Any, arguments: Any, on_news: Callable[[News], None]) -> Any:
        def pass_on(news: News) -> None:
            traffic.answers.append(size_of(news))
            on_news(news)

        traffic.plant = traffic.plant or size_of(job)
        traffic.tasks.append(size_of((task, arguments)))
        answer = call(worker, job, task, arguments, pass_on)
        traffic.answers.append(size_of(answer))
        return answer

    name, _, scenarios = plant.partition(":")
    instance = decomp.read(LADDER / f"{name}.json")
    if scenarios:
        instance = decomp.sample_scenarios(instance, int(scenarios))
    with mock.patch.object(Worker, "call", watched):
        decomp.solve(instance, time_limit=seconds, workers=2)
    return traffic


def main() -> None:
    print("| plant | run, s | the plant, kB | tasks a second | largest task, kB | largest answer, kB | kB/s a slot |")
    print("|" + " --- |" * 7)
    for plant in sys.argv[1:] or SECONDS:
        seconds = SECONDS.get(plant, 60)
        traffic = watch(plant, seconds)
        tasks, answers = traffic.tasks, traffic.answers
        sizes = " | ".join(
            f"{size / 1e3:,.0f}" for size in (max(tasks), max(answers), sum(tasks + answers) / seconds / 2)
        )
        print(
            f"| `{plant}` | {seconds} | {traffic.plant / 1e3:,.0f} | {len(tasks) / seconds:.1f} | {sizes} |", flush=True
        )


if __name__ == "__main__":
    main()
