def report() -> None:
    raise SystemExit(2)
