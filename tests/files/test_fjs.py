"""Flexible job shop files become plants with the same routings."""

import pytest
from typed_tables import refusal

import decomp
from decomp.files.instances import read_with_notes

SHOP = "2 3 1.5\n2 2 1 5 3 4 1 2 7\n1 1 3 2\n"
ROUTINGS = {"P1": [{"M1": 5, "M3": 4}, {"M2": 7}], "P2": [{"M3": 2}]}


def read(tmp_path, text, seed=0):
    (tmp_path / "shop.fjs").write_bytes(text.encode())
    return read_with_notes(tmp_path / "shop.fjs", seed)


def routings(plant):
    return {
        name: [{machine: route.time for machine, route in step.machines.items()} for step in part.operations]
        for name, part in plant.parts.items()
    }


@pytest.mark.parametrize(
    "text",
    [
        SHOP,
        "\ufeff" + SHOP.replace(" ", "\t").replace("\n", " \r\n") + "\r\n\r\n",
        "2 3\n2 2 0 5 2 4 1 1 7\n1 1 2 2",
        "# a shop\n2 3\n2\n2 1 5 3 4\n1 2 7\n1\n1 3 2\n",
    ],
    ids=["plain", "windows", "from zero", "wrapped"],
)
def test_the_routings_are_those_of_the_file(tmp_path, text):
    assert routings(read(tmp_path, text)[0]) == ROUTINGS


def test_the_rest_is_drawn_from_the_seed_and_marked_so(tmp_path):
    plant, notes = read(tmp_path, SHOP, seed=3)
    assert "generated from seed 3" in plant.name
    assert "generated from seed 3" in notes[0]
    assert plant.parts == read(tmp_path, SHOP, seed=3)[0].parts != read(tmp_path, SHOP, seed=4)[0].parts
    result = decomp.solve(plant, "monolithic", workers=1, gap=0.2)
    assert result.costs["processing"] > 0


WRONG = {
    "": "the file is empty",
    "Dear all,\n": "line 1: a flexible job shop file starts with",
    "2 3\n1 1 1 5\n": "the file is cut off",
    "2 3\n1 1 4 5\n1 1 1 x\n": "from 0 to 3, but is 4\nline 3: a time must be a number",
    "1 3\n1 1 1 5 9\n": "line 2: '9' follows this job's last operation",
    "1 3\n1 2 0 5 3 5\n": "machines 0 and 3",
    "1 3\n1 2 1 5 1 6\n": "machine 1 twice",
    "1 3\n1 1 1 0\n": "none of this job's operations takes any time",
    "99999999 3\n": "from 1 to 20,000",
    "1 2\n1 2 0 1.5 1 999999999999999\n": "line 2: a time must be at most",
}


@pytest.mark.parametrize(("text", "words"), WRONG.items(), ids=WRONG.values())
def test_a_broken_file_is_refused_with_its_line(tmp_path, text, words):
    assert words in refusal(read, tmp_path, text)


def test_every_sample_is_read(instances):
    paths = [path for path in (instances.parent / "samples" / "fjs").iterdir() if path.suffix != ".md"]
    plants = {path.name: read_with_notes(path)[0] for path in paths}
    for path in paths:
        head, *jobs = (line.split() for line in path.read_text().splitlines() if line.strip())
        assert len(plants[path.name].machines) == int(head[1])
        assert [len(part.operations) for part in plants[path.name].parts.values()] == [int(job[0]) for job in jobs]
    assert routings(plants["BrandimarteMk1.fjs"]) == routings(plants["mk01.txt"])
