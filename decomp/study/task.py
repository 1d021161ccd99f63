"""What is sent to the process of a run, and what comes back."""

from dataclasses import dataclass
from typing import Any

FAILURES = ("crashed", "killed", "out_of_memory")


@dataclass(frozen=True)
class Task:
    plant: bytes  # JSON
    method: str
    function: bytes | None  # a user's method, packed
    import_paths: tuple[str, ...]  # where that may find its modules
    keywords: dict[str, Any]  # of `solve`
    memory_limit_mb: float | None
    extensions: tuple[bytes, ...] = ()  # packed

    @property
    def may_anneal(self) -> bool:
        return self.method != "monolithic"

    @property
    def hard_seconds(self) -> float:
        """`solve` returns within 3 s + 5% of its limit, and a busy machine gets a little more."""
        return 1.05 * self.keywords["time_limit"] + 5


@dataclass(frozen=True)
class Outcome:
    result: dict[str, Any]  # the fields of a result file
    status: str  # the result's, or one of FAILURES
    peak_mb: float | None = None
    output: str = ""  # the end of what a run printed
    environment: dict[str, Any] | None = None

    @classmethod
    def failed(cls, status: str, cause: str, seconds: float, peak_mb: float | None = None) -> "Outcome":
        empty = dict.fromkeys(("objective", "bound", "gap", "costs", "plan"))
        result = {"format": 1, "status": "unknown", "stop_reason": status, "seconds": seconds, "notes": [cause]}
        return cls(result | {"history": []} | empty, status, peak_mb)
