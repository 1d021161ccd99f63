def compare() -> None:
    raise SystemExit(2)


def experiment() -> None:
    raise SystemExit(2)
