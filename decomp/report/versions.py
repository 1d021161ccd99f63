"""The versions of the package and of the solvers that are installed, found without loading any of them."""

from importlib import metadata

_SOLVER_PACKAGES = {"highs": "highspy", "gurobi": "gurobipy", "scip": "PySCIPOpt"}


def package_version() -> str | None:
    return _version("dcms-decomp")


def version_lines() -> list[str]:
    lines = [f"decomp {package_version() or '(not installed)'}"]
    for solver, package in _SOLVER_PACKAGES.items():
        version = _version(package)
        lines.append(f"{solver:<7} " + (f"{package} {version}" if version else f"not found; pip install {package}"))
    return lines


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None
