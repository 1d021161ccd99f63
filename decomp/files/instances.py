"""Instance files in every format, and the examples that come with the package."""

import os
import weakref
from pathlib import Path
from typing import Any

from decomp.files.content import read_bytes
from decomp.files.findings import Doubtful, prefixed, warn_of
from decomp.files.json_reader import StrPath, blaming, read_json
from decomp.files.writing import require_writable, write_atomically, write_json
from decomp.plant import values
from decomp.plant.arguments import Problems
from decomp.plant.arrays import Plant
from decomp.plant.errors import InputError
from decomp.plant.instance import Instance, require_instance, require_no_scenarios
from decomp.plant.restrictions import Restrictions

MOST_MEGABYTES = 32
WORKBOOK_ENDINGS = (".xlsx", ".xlsm")
ROUTING_ENDINGS = (".fjs", ".txt")
MODEL_ENDINGS = (".mps", ".lp")
_UNREADABLE = {
    **dict.fromkeys((".csv", ".tsv"), "a plant is several tables; give the folder that holds the CSV files"),
    **dict.fromkeys((".xls", ".xlsb", ".ods", ".numbers"), "this kind of workbook cannot be read; save it as .xlsx"),
    **dict.fromkeys(MODEL_ENDINGS, "a model file is for solvers; a plant cannot be read back from it"),
}
_EXAMPLES = Path(__file__).parent.parent / "examples"
# By id, and beside the plant, since how it was read must not count when plants are compared or written.
_NOTES: dict[int, list[str]] = {}
_RESTRICTIONS: dict[int, Restrictions] = {}


def example_names() -> list[str]:
    return sorted(path.stem for path in _EXAMPLES.glob("*.json"))


def read_example(name: str) -> Instance:
    return Instance.from_dict(read_json(_EXAMPLES / f"{name}.json", MOST_MEGABYTES))


def bundled_example(source: StrPath) -> str | None:
    """The example that `read` takes this source for, if any. A file or a folder of CSV of the same name wins."""
    name = os.fspath(source)
    return name if name in example_names() and not os.path.isfile(name) and not any(Path(name).glob("*.csv")) else None


def read(source: StrPath, *, seed: int = 0, cells: int | None = None, cell_size: int | None = None) -> Instance:
    """Read .json, .xlsx, a folder of CSV, .fjs or .txt routings, or a bundled example by its name.

    `seed` draws the demand and costs that routings lack. With a number of `cells` and a `cell_size`, the source is a
    part-machine incidence matrix. Raises InputError with every mistake that is found, and warns of every default that
    was used and everything that was skipped.
    """
    is_matrix = cells is not None or cell_size is not None
    instance, notes = _read_matrix(source, cells, cell_size) if is_matrix else read_with_notes(source, seed)
    warn_of(notes, source)
    remember(instance, [prefixed(Path(os.path.abspath(source)).name, note) for note in notes], None)
    return instance


def remember(instance: Instance, notes: list[str], restrictions: Restrictions | None) -> None:
    entries: list[tuple[dict[int, Any], Any]] = [(_NOTES, notes), (_RESTRICTIONS, restrictions)]
    for kept, value in entries:
        if value:
            kept[id(instance)] = value
            weakref.finalize(instance, kept.pop, id(instance), None)


def stated_restrictions(instance: Instance) -> Restrictions | None:
    """Those in the tables that this very plant was read from."""
    return _RESTRICTIONS.get(id(instance))


def reading_notes(instance: Instance) -> list[str]:
    """What `read` assumed or skipped to get this very plant."""
    return [note[:] for note in _NOTES.get(id(instance), ())]


def reading_warnings(instance: Instance) -> list[str]:
    """Those of the notes that may well change the answer."""
    return [note[:] for note in _NOTES.get(id(instance), ()) if isinstance(note, Doubtful)]


def read_with_notes(source: StrPath, seed: int = 0) -> tuple[Instance, list[str]]:
    try:
        seed = values.whole(seed)
    except ValueError as cause:
        raise InputError(f"seed: {cause}") from None
    example = bundled_example(source)
    path = _EXAMPLES / f"{example}.json" if example else Path(source)
    ending = path.suffix.lower()
    with blaming(source):
        if os.path.isdir(path) or ending in WORKBOOK_ENDINGS:
            return _read_tables(path)
        if ending in ROUTING_ENDINGS:
            return _read_routings(path, seed)
        if ending in _UNREADABLE:
            raise InputError(_UNREADABLE[ending])
        if not ending and not os.path.lexists(path):
            examples = ", ".join(example_names())
            raise InputError(f"there is no such file, folder or bundled example; the examples are: {examples}")
        data = read_json(path, MOST_MEGABYTES)
        if isinstance(data, dict) and "plan" in data and "parts" not in data:
            raise InputError("this is a result, where an instance is expected")
        return Instance.from_dict(data), []


def write(instance: Instance, path: StrPath) -> None:
    """Write .json, .xlsx, or CSV files into a folder; or the whole model as .mps or .lp, with a table of its names."""
    require_instance(instance)
    require_target(path)
    ending = Path(path).suffix.lower()
    if stated_restrictions(instance) and ending != ".xlsx" and not is_folder(path):
        warn_of([Doubtful("the restrictions were left out; only a workbook or a folder of CSV holds them")], path)
    with blaming(path):
        if is_folder(path):
            from decomp.files.tables import csv_files, plant_writer

            csv_files.write_folder(Path(path), [*plant_writer.pages_of(instance), plant_writer.guide()])
        elif ending == ".xlsx":
            from decomp.files.tables import plant_writer, xlsx_writer

            write_atomically(path, xlsx_writer.workbook_bytes([plant_writer.guide(), *plant_writer.pages_of(instance)]))
        elif ending in MODEL_ENDINGS:
            from decomp.files.model_files import named_monolith, write_model

            write_model(
                named_monolith(Plant.of(require_no_scenarios(instance, "a model file"))), Path(path), names_file(path)
            )
        else:
            write_json(path, instance.to_dict())


def require_target(path: StrPath) -> None:
    """Raise InputError now if `write` is bound to fail later."""
    if not is_folder(path) and Path(path).suffix.lower() not in (".json", ".xlsx", *MODEL_ENDINGS):
        cause = "the name must end in .json, .xlsx, .mps or .lp; for CSV files, name a folder"
        cause += "; for a .dec file, name the .mps and add --blocks" * (Path(path).suffix.lower() == ".dec")
        raise InputError(cause, source=os.fspath(path))
    if is_folder(path) and os.path.lexists(Path(path)) and not os.path.isdir(path):
        raise InputError("cannot be written: it is a file, and CSV files need a folder", source=os.fspath(path))
    if not (is_folder(path) and os.path.isdir(path)):
        require_writable(Path(path))


def names_file(model: StrPath) -> Path:
    return Path(model).with_suffix(".names.csv")


def is_folder(path: StrPath) -> bool:
    ending = Path(path).suffix.lower()
    is_file_name = ending in (".json", ".xlsx", *MODEL_ENDINGS)
    return not ending or os.fspath(path).endswith(("/", os.sep)) or (os.path.isdir(path) and not is_file_name)


def _read_routings(path: Path, seed: int) -> tuple[Instance, list[str]]:
    from decomp.files import fjs, fjs_plant, incidence

    content = read_bytes(path, fjs.MOST_MEGABYTES)
    try:
        return fjs_plant.plant_around(content, path.stem, seed)
    except InputError:
        if not incidence.is_listed(content) or path.suffix.lower() == ".fjs":
            raise
        advice = "give the number and the size of the cells: decomp convert FILE plant.json --cells N --cell-size N"
        raise InputError(f"this looks like an incidence matrix, not like a job shop; {advice}") from None


def _read_matrix(source: StrPath, cells: int | None, cell_size: int | None) -> tuple[Instance, list[str]]:
    from decomp.files.incidence import read_matrix

    problems = Problems()
    sizes = [
        problems.check(name, _size_of_cells, size, 1) for name, size in (("cells", cells), ("cell_size", cell_size))
    ]
    problems.refuse()
    with blaming(source):
        return read_matrix(Path(source), *sizes)


def _size_of_cells(value: object) -> int:
    if value is None:
        raise ValueError("is missing; a matrix needs both the number of cells and the most machines in one")
    return values.at_least_one(value)


def _read_tables(path: Path) -> tuple[Instance, list[str]]:
    from decomp.files.tables.plant_reader import plant_in

    if path.is_dir():
        from decomp.files.tables.csv_files import read_folder

        sheets = read_folder(path)
    else:
        from decomp.files.tables.xlsx_reader import PLANT_LIMITS, read_workbook

        sheets = read_workbook(read_bytes(path, PLANT_LIMITS.megabytes), PLANT_LIMITS)
    instance, notes, restrictions = plant_in(sheets)
    remember(instance, [], restrictions)
    return instance, notes
