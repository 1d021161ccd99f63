def convert() -> None:
    raise SystemExit(2)
