"""Fuzzes the reader of routing files: python tests/fuzz/fuzz_fjs.py -max_total_time=600

Any error but an InputError is a crash, and so is a plant that does not come back from its own JSON.
"""

import random
import re
import sys

import atheris

with atheris.instrument_imports(include=["decomp.files"]):
    from decomp.files.fjs_plant import plant_around
from decomp.plant.errors import InputError
from decomp.plant.instance import Instance

SEEDS = [b"2 3 1.5\r\n2 2 1 5 3 4 1 2 7\r\n1 1 3 2\r\n", b"2\t2\n1 2 0 1.5 1 3\n2 1 0 4\n1 1 9\n\n"]
WORDS = [
    b"0",
    b"1",
    b"2",
    b"3",
    b"-1",
    b"0.000001",
    b"999999999999999",
    b"2000",
    b"1,5",
    b"1e9",
    b"nan",
    b"#",
    b"\n",
    b"",
]


def mutate(content, most, seed):
    chance = random.Random(seed)
    if len(content) < 8 or chance.random() < 0.03:
        return chance.choice(SEEDS)
    if chance.random() < 0.5:
        return atheris.Mutate(content, most)
    pieces = re.split(rb"(\s+)", content)
    pieces[chance.randrange(0, len(pieces), 2)] = chance.choice(WORDS)
    return b"".join(pieces)[:most]


def read(content):
    try:
        plant, _ = plant_around(content, "shop", seed=0)
    except InputError as error:
        assert not any(problem.startswith(("parts.", "machines.")) for problem in error.problems), error
        return
    assert Instance.from_dict(plant.to_dict()) == plant


if __name__ == "__main__":
    atheris.Setup(sys.argv, read, custom_mutator=mutate)
    atheris.Fuzz()
