"""Fuzzes the readers of routing files and incidence matrices: python tests/fuzz/fuzz_fjs.py -max_total_time=600

Any error but an InputError is a crash, and so is a plant that does not come back from its own JSON.
"""

import random
import re
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["decomp.files"]):
    from decomp.files.fjs_plant import plant_around
    from decomp.files.incidence import read_matrix
from decomp.plant.errors import InputError
from decomp.plant.instance import Instance

SEEDS = [b"2 3 1.5\r\n2 2 1 5 3 4 1 2 7\r\n1 1 3 2\r\n", b"2\t2\n1 2 0 1.5 1 3\n2 1 0 4\n1 1 9\n\n"]
SEEDS += [b"3 4\n1 1 3\n2 2 4\n3 1 3 4\n", b"2 3\n1 0 1\n0 1 1\n", b"part,M,N\nP,1,\nQ,x,1\n"]
FOLDER = tempfile.TemporaryDirectory()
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


def as_matrix(content, name):
    (path := Path(FOLDER.name, name)).write_bytes(content)
    return read_matrix(path, cells=3, cell_size=2)


def read(content):
    for reader, *arguments in ((plant_around, "shop", 0), (as_matrix, "matrix.txt"), (as_matrix, "matrix.csv")):
        try:
            plant, _ = reader(content, *arguments)
        except InputError as error:
            assert not any(problem.startswith(("parts.", "machines.")) for problem in error.problems), error
        else:
            assert Instance.from_dict(plant.to_dict()) == plant


if __name__ == "__main__":
    atheris.Setup(sys.argv, read, custom_mutator=mutate)
    atheris.Fuzz()
