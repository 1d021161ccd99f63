"""The errors that a caller may want to catch."""


class InputError(ValueError):
    """Bad input. Each of `problems` names a place and a cause; `source` is the file, if there is one."""

    def __init__(self, *problems: str, source: str | None = None) -> None:
        super().__init__(*problems)
        self.problems = problems
        self.source = source

    def __str__(self) -> str:
        prefix = f"{self.source}: " if self.source else ""
        return "\n".join(prefix + problem for problem in self.problems)


class SolverError(RuntimeError):
    """A solver failed on one problem."""


class SolverUnavailableError(SolverError):
    """A solver is not installed, or its licence does not cover the problem. The message says what to do."""
