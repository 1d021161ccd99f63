"""Fuzz the JSON readers, and the evaluator on what they accept. Anything but an InputError is a crash.

    python tests/fuzz/fuzz_json.py CORPUS_FOLDER -max_total_time=600

Needs atheris. An input is an instance and a result with a line of dashes between them. Most mutations keep the JSON
well-formed, since random bytes would seldom get past the parser.
"""

import contextlib
import io
import json
import random
import sys
import tempfile
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["decomp"]):
    from rich.console import Console

    from decomp.diagnosis.causes import plain_causes
    from decomp.diagnosis.suspicions import suspicions
    from decomp.files import read, read_result
    from decomp.plant.arrays import Plant
    from decomp.plant.errors import InputError
    from decomp.plant.evaluator import evaluate
    from decomp.report.summary import describe_instance, show_evaluation, show_input_error, show_warnings

SEPARATOR = b"\n---\n"
ODD_VALUES = [
    *(None, True, 0, 1, 2, -1, -0.0, 0.5, 1e-320, 1e-9, 1000, 1001, 10**12, 10**15, 2**63, 10**400, 1e308),
    *(float("nan"), float("inf"), "", " ", "1", "\ud800", "\0", "\x1b[2J", "[key]", "self", "Jan", "Saw", "Pin"),
    *([], [[]], [0], [1, 2], [10**12, 10**12], [None], {}, {"": {}}, {"time": 1}),
]
INSTANCE = json.loads("""{
  "format": 1, "name": "n", "periods": ["Jan", "Feb"], "inflation": 1.1, "purchase_budget": 90, "labour_hours": [9, 9],
  "warehouse_capacity": 5,
  "cells": {"max_count": 2, "max_machines": 2, "min_machines": 1, "balance": 0.5, "idle_cost": 1, "forming_cost": 3,
            "forming_budget": 9, "distances": [[0, 1], [2, 0]], "area": [3, 2], "apart": [["Saw", "Mill"]],
            "max_moves": 1},
  "machines": {"Saw": {"hours": 8, "in_depot": 1, "max_count": 3, "in_cells": [1], "purchase_cost": 20},
               "Mill": {"hours": 8, "in_cells": [0, 1], "area": 2, "movable": false}},
  "parts": {"Pin": {"demand": [1, 2], "backorder_cost": 3, "opening_backorder": 1, "closing_stock": 1, "volume": 1,
    "distance_cost": 1,
    "operations": [{"opening_stock": 1, "outsourcing_cost": 4, "lead_time": 1, "on_order": [1]},
                   {"name": "cut", "machines": {"Saw": {"time": 1, "batch_size": 2, "setup_cost": 1, "workers": 1}}}]}}
}""")
RESULT = json.loads("""{
  "format": 1, "status": "feasible", "objective": 9, "bound": 1, "costs": {"idle": 1}, "history": [{"seconds": 1}],
  "notes": ["n"], "diagnosis": {},
  "plan": {"cells": [{"period": "Jan", "cell": 1, "machine": "Saw", "count": 1}],
    "fleet": [{"period": "Feb", "machine": "Saw", "purchased": 1, "from_depot": 1, "to_depot": 1}],
    "production": [{"period": "Jan", "part": "Pin", "operation": 2, "machine": "Saw", "cell": 1, "quantity": 2}],
    "outsourcing": [{"period": "Jan", "part": "Pin", "operation": 1, "quantity": 3}],
    "warehouse": [{"period": "Jan", "part": "Pin", "operation": 1, "stored": 1, "retrieved": 2}]}
}""")


def mutate(content, most_bytes, seed):
    draw = random.Random(seed)
    if draw.random() < 0.2:
        return atheris.Mutate(content, most_bytes)
    try:
        documents = [json.loads(half) for half in content.split(SEPARATOR, 1)]
    except (ValueError, RecursionError):
        documents = []
    if len(documents) < 2 or draw.random() < 0.3:
        documents = json.loads(json.dumps([INSTANCE, RESULT]))
    for _ in range(draw.choice([1, 1, 2, 4])):
        edit(draw.choice(documents), draw)
    return SEPARATOR.join(json.dumps(document).encode() for document in documents)[:most_bytes]


def edit(document, draw):
    if not (places := list(slots(document))):
        return
    (holder, key), (other_holder, other_key) = draw.choice(places), draw.choice(places)
    action = draw.choice(["odd", "odd", "odd", "copy", "remove", "repeat"])
    if action == "remove":
        del holder[key]
        return
    value = {"odd": draw.choice(ODD_VALUES), "copy": other_holder[other_key], "repeat": holder[key]}[action]
    value = json.loads(json.dumps(value))
    if action != "repeat":
        holder[key] = value
    elif isinstance(holder, list):
        holder.append(value)
    else:
        holder[str(draw.choice([other_key, draw.choice(ODD_VALUES)]))] = value


def slots(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from slots(value[key])


def read_both(folder, content):
    console = Console(file=io.StringIO())
    found = []
    for reader, half in zip((read, read_result), content.partition(SEPARATOR)[::2], strict=True):
        (folder / "file.json").write_bytes(half)
        try:
            found.append(reader(folder / "file.json"))
        except InputError as error:
            show_input_error(console, error)
            found.append(None)
    instance, result = found
    if instance is not None:
        describe_instance(instance)
        plant = Plant.of(instance)
        show_warnings(console, suspicions(instance, plant), plain_causes(plant))
        assert type(instance).from_dict(instance.to_dict()) == instance
    if instance is not None and result is not None and result.plan is not None:
        with contextlib.suppress(InputError):
            show_evaluation(console, evaluate(instance, result.plan), result.objective)
    console.file.getvalue().encode()


if __name__ == "__main__":
    warnings.simplefilter("error", RuntimeWarning)  # an overflow in NumPy is a wrong answer
    with tempfile.TemporaryDirectory() as scratch:
        atheris.Setup([*sys.argv, "-max_len=8000"], lambda data: read_both(Path(scratch), data), custom_mutator=mutate)
        atheris.Fuzz()
