"""Fuzzes the readers of CSV folders, workbooks and plan workbooks: python tests/fuzz/fuzz_tables.py SECONDS [SEED]

It changes the sample files at the level of cells, of text, of the XML in a workbook, and of raw bytes. Any error but an
InputError is a crash, and so is a plant that does not come back unchanged when it is written and read again.
The seed also picks the samples' format.
"""

import copy
import io
import random
import re
import sys
import time
import traceback
import warnings
import zipfile
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path

from decomp.files.result import Result
from decomp.files.tables import schema
from decomp.files.tables.csv_files import csv_bytes, sheets_in
from decomp.files.tables.plan_workbook import result_in
from decomp.files.tables.plant_reader import plant_in
from decomp.files.tables.plant_writer import pages_of
from decomp.files.tables.sheet import Exact, Percentage, Unreadable
from decomp.files.tables.xlsx_reader import PLANT_LIMITS, read_workbook
from decomp.plant.errors import InputError

SAMPLES = Path(__file__).parent.parent / "data" / "formats"
KINDS = (*schema.KINDS, schema.SETTING_ROWS, schema.STATES)
TEXTS = [
    *(name for kind in KINDS for name in kind.by_name),
    *("0", "1", "2", "-1", "007", "1,5", "1.234", "1,234", "1 234,5", "€", "- €", "5%", "1e999", "1e-320", "nan"),
    *("²", "٣", "(3)", "-", "Total", "# x", "#", "=1+1", "'", "'=x", "_x0000_", "9" * 5000, "0:30:00", "comma"),
    *("Jan", "Mar", "2026-01", "01/02/2026", "Q1 26", "last + 2", "time (min)", "hours [k]", "Op 10", "notes"),
    *("[]", "{", "[1", "null"),
]
CELLS = [
    *TEXTS,
    *(0, 1, 3, 10**12, 10**19, -2, 0.5, 1e308, 5e-324, True, datetime(2026, 1, 1), timedelta(hours=2)),
    *(Percentage(0.3), Unreadable("holds an error"), Exact(""), Exact(" Total ")),
]
BYTES = [b",", b";", b"\t", b'"', b"\n", b"\r", b"\0", b"\xff\xfe", b"\xe4", b"sep=;\n", b"<", b"&", b"</c>", b"<f/>"]
ATTRIBUTES = [
    b"",
    b"0",
    b"-1",
    b"1",
    b"99999999999",
    b"XFD1048576",
    b"A0",
    b"s",
    b"b",
    b"d",
    b"e",
    b"str",
    b"n",
    b"../x",
]


def change_cells(sheets, chance):
    sheets = [copy.copy(sheet) for sheet in sheets]
    for _ in range(chance.randint(1, 4)):
        sheet = chance.choice(sheets)
        sheet.rows = rows = {number: dict(cells) for number, cells in sheet.rows.items()}
        if not rows:
            continue
        number, other = chance.choice(list(rows)), chance.choice(list(rows.values()))
        at = chance.randint(1, max(other) + 1)
        match chance.randrange(10):
            case 0:
                del rows[number]
            case 1:
                rows[max(rows) + 1] = dict(other)
            case 2:
                rows[number].pop(at, None)
            case 3:
                for cells in rows.values():
                    cells.pop(at, None)
            case 4:
                rows[number][at] = chance.choice(list(other.values()))
            case 5:
                rows.clear()
            case 6:
                rows[min(rows)][at] = chance.choice(CELLS)
            case _:
                rows[number][at] = chance.choice(CELLS)
        sheet.rows = {number: dict(sorted(cells.items())) for number, cells in rows.items() if cells}
    return sheets


def change_bytes(content, chance):
    for _ in range(chance.randint(1, 3)):
        at = chance.randint(0, len(content))
        new = chance.choice([chance.choice(BYTES), chance.choice(TEXTS).encode(), chance.randbytes(1), b""])
        content = content[:at] + new + content[at + chance.choice([0, 1, len(new), 20]) :]
    return content


def change_xml(workbook, chance):
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist() if "theme" not in name}
    name = chance.choice(list(parts))
    spots = list(re.finditer(rb'(?<==")[^"]*|(?<=>)[^<]+', parts[name]))
    if chance.random() < 0.7:
        start, end = chance.choice(spots).span()
        new = chance.choice([chance.choice(ATTRIBUTES), chance.choice(TEXTS).encode()])
        parts[name] = parts[name][:start] + new + parts[name][end:]
    else:
        parts[name] = change_bytes(parts[name], chance)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return packed.getvalue()


def read_plant(sheets):
    plant, *_ = plant_in(sheets)
    written = {f"{page.name}.csv": csv_bytes(page.header, page.rows) for page in pages_of(plant)}
    try:
        assert plant_in(sheets_in(written))[0] == plant
    except InputError as error:
        raise AssertionError("a plant that was written cannot be read") from error


def read_plan(sheets):
    Result.from_dict(result_in(sheets)[0])


def main(seconds, first_seed=0):
    warnings.simplefilter("error")
    samples = SAMPLES / ("", "2", "2-floor")[first_seed % 3]
    folder = {path.name: path.read_bytes() for path in sorted((samples / "plant").glob("*.csv"))}
    del folder["guide.csv"]
    books = [
        ((samples / name).read_bytes(), read) for name, read in (("plant.xlsx", read_plant), ("plan.xlsx", read_plan))
    ]
    clean = [(read_workbook(book, PLANT_LIMITS), read) for book, read in books]
    typed = {name: folder[name] for name in ("machines.csv", "routings.csv")}
    typed["demand.csv"] = b"part,period,demand\n007,Jan,4\n007,Feb,5\n=1+1,Feb,6\n"
    clean += [(sheets_in(files), read_plant) for files in (folder, typed)]
    outcomes, seed, began = Counter(), first_seed, time.monotonic()
    while time.monotonic() - began < seconds:
        chance = random.Random(seed)
        try:
            if (level := chance.random()) < 0.65:
                sheets, read = chance.choice(clean)
                read(change_cells(sheets, chance))
            elif level < 0.85:
                name = chance.choice(list(folder))
                read_plant(sheets_in(folder | {name: change_bytes(folder[name], chance)}))
            else:
                book, read = chance.choice(books)
                read(read_workbook((change_xml if level < 0.96 else change_bytes)(book, chance), PLANT_LIMITS))
            outcomes["read"] += 1
        except InputError:
            outcomes["refused"] += 1
        except Exception as error:
            last = traceback.extract_tb(error.__traceback__)[-1]
            crash = f"{type(error).__name__} at {Path(last.filename).name}:{last.lineno}"
            if crash not in outcomes:
                print(f"seed {seed}:\n{traceback.format_exc(limit=-3)[-1500:]}", flush=True)
            outcomes[crash] += 1
        seed += 1
    print(dict(outcomes))
    return len(outcomes.keys() - {"read", "refused"})


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
