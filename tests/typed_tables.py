"""Tables as a planner would type them, made without the package's writers."""

import io
import zipfile

import openpyxl

from decomp.files.instances import read_with_notes
from decomp.plant.errors import InputError

TYPED = {
    "machines": "machine,hours,purchase_cost\nSäge,160,12500.5\nLathe,150,9000\n",
    "routings": "part,operation,machine,time\n007,10,Säge,0.5\n007,10,Lathe,0.75\n007,20,Lathe,1.125\nHub,10,Säge,2\n",
    "demand": "part,Jan,Feb\n007,1200,70\nHub,0,30\n",
    "parts": "part,inter_cell_cost\n007,4\nHub,\n",
    "settings": "setting,value\nmax_cells,3\nmax_machines,5\n",
}
MEANT = {
    "periods": ["Jan", "Feb"],
    "cells": {"max_count": 3, "max_machines": 5},
    "machines": {"Säge": {"hours": 160, "purchase_cost": 12500.5}, "Lathe": {"hours": 150, "purchase_cost": 9000}},
    "parts": {
        "007": {
            "demand": [1200, 70],
            "inter_cell_cost": 4,
            "operations": [
                {"machines": {"Säge": {"time": 0.5}, "Lathe": {"time": 0.75}}, "number": 10},
                {"machines": {"Lathe": {"time": 1.125}}, "number": 20},
            ],
        },
        "Hub": {"demand": [0, 30], "operations": [{"machines": {"Säge": {"time": 2}}, "number": 10}]},
    },
}


def read_csv(folder, encoding="utf-8", **changes):
    """The plant and the notes, as one text. A table that is changed to None is left out."""
    for name, text in (TYPED | changes).items():
        if text is not None:
            (folder / f"{name}.csv").write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    plant, notes = read_with_notes(folder)
    return plant, "\n".join(notes)


def typed_workbook():
    workbook = openpyxl.Workbook()
    for name, text in TYPED.items():
        sheet = workbook.create_sheet(name.title())
        for line in text.splitlines():
            sheet.append(
                [float(cell) if cell[:1].isdigit() and cell != "007" else cell or None for cell in line.split(",")]
            )
    return workbook


def saved(workbook, path, change=lambda name, content: content):
    """`change` edits the files within the workbook."""
    original = io.BytesIO()
    workbook.save(original)
    with (
        zipfile.ZipFile(original) as source,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            target.writestr(name, change(name, source.read(name)))
    return path


def refusal(read, *arguments, **options):
    try:
        read(*arguments, **options)
    except InputError as error:
        return "\n".join(error.problems)
    raise AssertionError("it was read")
