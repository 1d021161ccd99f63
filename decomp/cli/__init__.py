"""The `decomp` command. This file imports next to nothing, so that `main` is in charge before anything slow loads."""

from decomp.cli.signals import exit_on_signals


def main() -> None:
    exit_on_signals()

    from decomp.report.streams import guard_standard_streams

    guard_standard_streams()

    from decomp.cli.commands import app

    app(prog_name="decomp")


def __getattr__(name: str) -> object:
    if name == "app":
        from decomp.cli.commands import app

        return app
    raise AttributeError(f"module 'decomp.cli' has no attribute {name!r}")
