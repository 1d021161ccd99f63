"""A plant's own labels of cells and operations, as a result carries them for its workbook."""

from typing import Any

from decomp.plant.instance import Instance


def labels_of(instance: Instance) -> dict[str, Any]:
    operations = {
        name: [k if operation.number is None else operation.number for k, operation in enumerate(part.operations, 1)]
        for name, part in instance.parts.items()
        if any(operation.number is not None for operation in part.operations)
    }
    labels = {"cells": list(instance.cells.names), "operations": operations}
    return {name: own for name, own in labels.items() if own}


def checked_labels(labels: Any) -> dict[str, Any]:
    """Empty unless they are well-formed, since other tools may have a field of that name."""
    if not isinstance(labels, dict) or not isinstance(operations := labels.get("operations", {}), dict):
        return {}
    lists = [labels.get("cells", []), *operations.values()]
    is_sound = all(isinstance(own, list) and all(isinstance(label, int | str) for label in own) for own in lists)
    return dict(labels) if is_sound else {}


def labels_in(labels: dict[str, Any], column: str, part: str | None) -> list[int | str]:
    """For this column of a plan's row, in order."""
    if column == "operation":
        return labels.get("operations", {}).get(part, [])
    return labels.get("cells", []) if column == "cell" else []
