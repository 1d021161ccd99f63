"""`decomp convert`"""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from decomp import files
from decomp.cli.extending import Extensions, extensions_of
from decomp.cli.shared import command, read_instance, tell_of_writing, write_instance
from decomp.files.instances import MODEL_ENDINGS, ROUTING_ENDINGS, require_target
from decomp.files.overwriting import bundled_examples, require_no_loss
from decomp.plant.errors import InputError
from decomp.report.text import open_console, say


def convert(
    source: Annotated[
        str, Argument(metavar="SOURCE", help="A .json, .xlsx, .fjs or .txt file, a folder of CSV, or an example.")
    ],
    target: Annotated[
        str, Argument(metavar="TARGET", help="A .json or .xlsx file, a folder for CSV, or .mps or .lp for the model.")
    ],
    seed: Annotated[
        int | None,
        Option(metavar="N", min=0, help="Draws the demand and costs that .fjs routings lack.", show_default="0"),
    ] = None,
    cells: Annotated[
        int | None, Option(metavar="N", min=1, help="Read SOURCE as a part-machine matrix, for so many cells.")
    ] = None,
    cell_size: Annotated[int | None, Option(metavar="N", min=1, help="The most machines in one of those.")] = None,
    force: Annotated[bool, Option("--force", help="Let an example replace a target that holds other data.")] = False,
    blocks: Annotated[
        str | None,
        Option(metavar="period|part", help="Beside a model, write a .dec file of its blocks for GCG and SCIP."),
    ] = None,
    extension: Extensions = None,
) -> None:
    """Write a plant in another format. For a workbook to fill in, run: decomp convert paper plant.xlsx"""
    with command():
        if seed is not None and Path(source).suffix.lower() not in ROUTING_ENDINGS:
            raise InputError("--seed: only .fjs and .txt routings have anything to generate")
        if not (is_model := target.lower().endswith(MODEL_ENDINGS)) and (blocks or extension):
            raise InputError("--blocks and --extension: only a model has them; give a target that ends in .mps or .lp")
        require_target(target)
        is_template = files.bundled_example(source) is not None
        is_there = not is_template and os.path.exists(source) and os.path.exists(target)
        if is_there and os.path.samefile(source, target):
            raise InputError("this would overwrite the source; give the target another name", source=target)
        instance = read_instance(source, seed=seed or 0, cells=cells, cell_size=cell_size)
        may_replace = force or not is_template or is_model
        require_no_loss(instance, target, may_replace, bundled_examples)
        if not blocks and not extension:
            write_instance(instance, target)
            return
        from decomp.formulations import monolith

        monolith(instance, extensions=extensions_of(extension), file=target, blocks=blocks)
        tell_of_writing(instance, target)
        if blocks:
            say(open_console(), f"Wrote {Path(target).with_suffix('.dec')}: the model's blocks, by {blocks}.")
