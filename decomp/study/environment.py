"""The versions and the hardware that a run had. It names no host, user or path, since studies get published."""

import contextlib
import json
import platform
import subprocess
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

from decomp.options import usable_cores

_PACKAGES = ("dcms-decomp", "highspy", "PySCIPOpt", "gurobipy", "pyomo", "numba", "numpy", "scipy", "networkx")


@cache
def environment() -> dict[str, Any]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return {
        "versions": versions,
        "commit": _commit(),
        "hardware": {
            "processor": _processor(),
            "cores": usable_cores(),
            "memory_gb": round(psutil.virtual_memory().total / 2**30),
            "system": f"{platform.system()} {platform.machine()}",
        },
    }


def _commit() -> str | None:
    """Of the checkout that the package is run from, or of the git address that it was installed from."""
    root = Path(__file__).parents[2]
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        if (root / ".git").exists():
            changes = _git(root, "status", "--porcelain", "--", "decomp")
            return _git(root, "rev-parse", "HEAD") + (" with changes" if changes else "")
    with contextlib.suppress(metadata.PackageNotFoundError, KeyError):
        origin = json.loads(metadata.distribution("dcms-decomp").read_text("direct_url.json") or "{}")
        return origin["vcs_info"]["commit_id"]
    return None


def _git(root: Path, *arguments: str) -> str:
    command = ["git", "--no-optional-locks", "-C", str(root), *arguments]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=True, timeout=20)
    return done.stdout.strip()


def _processor() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
