"""Telling whether a stored file belongs to a plant."""

import hashlib
import json
from typing import Any

from decomp.plant.instance import Instance


def fingerprint(instance: Instance) -> str:
    """The same whatever the plant's name, the format of its file, and the order of its parts and machines."""
    return digest(plant_data(instance), sort_keys=True)


def plant_data(instance: Instance) -> dict[str, Any]:
    """What differs from its default, so that a field added to the format changes no fingerprint. No labels."""
    data = instance.model_dump(exclude_defaults=True, exclude={"name", "format"}, by_alias=True)
    data["cells"].pop("names", None)
    for part in data["parts"].values():
        for operation in part["operations"]:
            operation.pop("number", None)
    # Format 1 has no default for the demand.
    return {**data, "parts": {name: {"demand": 0, **part} for name, part in data["parts"].items()}}


def digest(data: object, *, sort_keys: bool = False) -> str:
    """SHA-256 of the data as JSON, in which 2 and 2.0 are the same."""
    floats = json.loads(json.dumps(data), parse_int=float)
    return hashlib.sha256(json.dumps(floats, sort_keys=sort_keys).encode()).hexdigest()
