"""Instance files, and the examples that come with the package."""

import os
from pathlib import Path

from decomp.files.json_reader import StrPath, blaming, read_json
from decomp.files.writing import write_json
from decomp.plant.errors import InputError
from decomp.plant.instance import Instance

MOST_MEGABYTES = 32
_EXAMPLES = Path(__file__).parent.parent / "examples"


def example_names() -> list[str]:
    return sorted(path.stem for path in _EXAMPLES.glob("*.json"))


def bundled_example(source: StrPath) -> str | None:
    """The example that `read` takes this source for, if any. A file of the same name wins."""
    name = os.fspath(source)
    return name if name in example_names() and not os.path.isfile(name) else None


def read(source: StrPath) -> Instance:
    """Read a JSON file, or a bundled example by its name. Raises InputError with every mistake that is found."""
    example = bundled_example(source)
    path = _EXAMPLES / f"{example}.json" if example else Path(source)
    with blaming(source):
        if not path.suffix and not os.path.lexists(path):
            raise InputError(
                f"there is no such file or bundled example; the examples are: {', '.join(example_names())}"
            )
        data = read_json(path, MOST_MEGABYTES)
        if isinstance(data, dict) and "plan" in data and "parts" not in data:
            raise InputError("this is a result, where an instance is expected")
        return Instance.from_dict(data)


def write(instance: Instance, path: StrPath) -> None:
    write_json(path, instance.to_dict())
