"""Whether writing to a name would destroy something that a person may have typed."""

import filecmp
import os
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path

from decomp.files import instances, result
from decomp.files.content import read_bytes
from decomp.files.findings import some
from decomp.files.json_reader import StrPath, blaming
from decomp.plant.errors import InputError
from decomp.plant.instance import Instance

Expendable = Callable[[Path], Iterable[Instance]]  # for a target, the plants that could be made again at any time


def require_result_or_nothing(path: StrPath) -> None:
    """A result must not replace a plant, even one with a typing error, nor a workbook with other sheets."""
    if _has_content(Path(path)) and not _may_be_replaced(Path(path)):
        cause = "this would overwrite a file that holds a plant or other data, not just an earlier result"
        raise InputError(f"{cause}; give --out another name", source=os.fspath(path))


def require_page_or_nothing(path: StrPath) -> None:
    """A page or an explanation may replace an earlier one only."""
    if _has_content(Path(path)):
        with blaming(path):
            text = read_bytes(Path(path), result.MOST_MEGABYTES)
        if not re.search(rb'<p>Written by decomp |"(paid_back_in|fresh_samples)"\s*:', text):
            cause = "this would overwrite a file that holds other data than an earlier page or explanation"
            raise InputError(f"{cause}; give --out another name", source=os.fspath(path))


def require_no_loss(instance: Instance, path: StrPath, may_replace: bool, expendable: Expendable) -> None:
    """Without `may_replace`, a plant may replace only an unchanged copy of itself or of an expendable one."""
    target = Path(path)
    replaceable = chain([instance], expendable(target))
    with blaming(path):
        if instances.is_folder(path):
            lost = _lost_in_folder(instance, target, may_replace, replaceable) if target.is_dir() else ""
        elif may_replace:
            lost = ""
        elif target.suffix.lower() in instances.MODEL_ENDINGS:
            lost = _lost_by_model(instance, target)
        else:
            lost = "this file" if _has_content(target) and not _is_copy(target, replaceable) else ""
        if lost:
            raise InputError(f"this would overwrite other data in {lost}; give another name, or --force to replace it")


def bundled_examples(_: Path) -> Iterator[Instance]:
    return map(instances.read_example, instances.example_names())


def generated_like(target: Path) -> Iterator[Instance]:
    """The plant that the generator makes under the name of the one in `target`, if there is such a plant."""
    from decomp.plant.generator import generate

    try:
        there = instances.read_with_notes(target.absolute())[0]
        if named := re.fullmatch(r"(\d{1,9})x(\d{1,9})x(\d{1,9})x(\d{1,9})-(.+)-(\d{1,15})(?:\+\d+)?", there.name):
            parts, machines, cells, periods, seed = map(int, named.group(1, 2, 3, 4, 6))
            if (parts, periods) == (len(there.parts), len(there.periods)):  # a name alone must not cost minutes
                yield generate(parts, machines, cells, periods, named[5], seed, len(there.scenarios))
    except InputError:
        return


def _has_content(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _may_be_replaced(path: Path) -> bool:
    try:
        if path.suffix.lower() == ".json":
            text = read_bytes(path, result.MOST_MEGABYTES).replace(b"\0", b"")  # in UTF-16 too
            return not re.search(rb'"(parts|machines)"\s*:\s*\{', text) or bool(re.search(rb'"plan"\s*:', text))
        from decomp.files.tables.plan_workbook import RESULT_KINDS, WORKING_SHEETS
        from decomp.files.tables.xlsx_reader import PLAN_LIMITS, sheet_names

        names = set(sheet_names(read_bytes(path, PLAN_LIMITS.megabytes), PLAN_LIMITS))
        return {"Summary", "Details"} <= names <= {*WORKING_SHEETS, *(kind.name for kind in RESULT_KINDS)}
    except InputError:  # it may be a plant under a password
        return False


def _is_copy(path: Path, replaceable: Iterable[Instance]) -> bool:
    try:
        if path.suffix.lower() == ".json":
            return instances.read_with_notes(path)[0] in replaceable
        from decomp.files.tables import plant_writer, xlsx_writer
        from decomp.files.tables.xlsx_reader import PLANT_LIMITS, read_workbook, sheet_names

        def cells(content: bytes) -> object:
            sheets = read_workbook(content, PLANT_LIMITS)
            return sheet_names(content, PLANT_LIMITS), [(sheet.rows, sheet.has_formulas) for sheet in sheets]

        there = cells(read_bytes(path, PLANT_LIMITS.megabytes))
        return any(
            there == cells(xlsx_writer.workbook_bytes([plant_writer.guide(), *plant_writer.pages_of(plant)]))
            for plant in replaceable
        )
    except InputError:
        return False


def _lost_by_model(instance: Instance, path: Path) -> str:
    """A model file does not say which plant it is of, so only the very same model counts as a copy."""
    there = [file for file in (path, instances.names_file(path)) if _has_content(file)]
    if not there:
        return ""
    with tempfile.TemporaryDirectory() as folder:
        instances.write(instance, Path(folder, path.name))
        _, different, unreadable = filecmp.cmpfiles(path.parent, folder, [file.name for file in there], shallow=False)
    return some(different + unreadable)


def _lost_in_folder(instance: Instance, folder: Path, may_replace: bool, replaceable: Iterable[Instance]) -> str:
    from decomp.files.tables import csv_files, plant_writer

    def contents(plant: Instance) -> dict[str, bytes]:
        return csv_files.contents_of([*plant_writer.pages_of(plant), plant_writer.guide()])

    try:
        own = [folder / name for name in contents(instance) if (folder / name).is_file()]
        others = [path for path in csv_files.table_files(folder) if not any(map(path.samefile, own))]
        if rivals := [path.name for path in others if _is_rival(path)]:
            cause = f"{some(rivals)} in this folder would clash with the tables that are written"
            raise InputError(f"{cause}; give another folder, or move what clashes away")
        if may_replace:
            return ""
        there = {path.name: path.read_bytes() for path in own}
    except OSError as error:
        raise InputError(f"the folder cannot be read: {error.strerror}") from None
    is_copy = not there or any(there.items() <= contents(plant).items() for plant in replaceable)
    new = {} if is_copy else contents(instance)
    return some([name for name in new if name in there and there[name] != new[name]])


def _is_rival(path: Path) -> bool:
    """Whether the folder could no longer be read, with this file beside the written ones."""
    from decomp.files.tables import catalogue, csv_files, schema

    try:
        (sheet,) = csv_files.sheets_in({path.name: read_bytes(path, csv_files.MOST_MEGABYTES)})
    except InputError:
        return True
    return catalogue.kind_claimed(sheet, schema.KINDS) is not None
