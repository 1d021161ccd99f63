"""Applying a relaxation, or any other edits, to the data of a plant."""

import copy


def changed(data, changes):
    data = copy.deepcopy(data)
    for change in changes:
        *steps, field = change["path"]
        record = data
        for step in steps:
            record = record[step]
        record[field] = change["to"]
    return data
