import signal
from pathlib import Path

import pytest

from decomp.heuristics.annealing.compiler import kernels_are_ready
from decomp.runtime.workers import lasting_workers


def pytest_addoption(parser):
    parser.addoption("--instances", type=Path, default=None, help="a folder of more plants, in exact/ and ladder/")
    parser.addoption("--plants", type=int, default=10, help="how many random plants the methods must agree on")


def pytest_configure(config):
    # A background job inherits an ignored Ctrl-C, and would hand that on to the processes that tests interrupt.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    folder = config.getoption("--instances")
    # A mistyped folder would otherwise skip its tests in silence.
    if folder is not None and not ((folder / "exact").is_dir() and (folder / "ladder").is_dir()):
        raise pytest.UsageError(f"--instances: {folder} must hold the folders exact and ladder")
    kernels_are_ready(wait=True)  # or the first runs would do without annealing


@pytest.fixture(scope="module")
def shared_workers():
    """For the tests that solve many small plants, and look at no process."""
    with lasting_workers():
        yield


@pytest.fixture(scope="session")
def instances(request):
    """The folder given with --instances. Without one, the test is skipped."""
    folder = request.config.getoption("--instances")
    if folder is None:
        pytest.skip("needs --instances")
    return folder
