"""Reading and writing instances and results."""

from decomp.files.instances import bundled_example, example_names, read, write
from decomp.files.result import Result, read_result
from decomp.files.writing import require_writable, write_atomically

__all__ = [
    "Result",
    "bundled_example",
    "example_names",
    "read",
    "read_result",
    "require_writable",
    "write",
    "write_atomically",
]
