"""On Windows, loading OpenBLAS looks at standard input, and waits there for any other thread's read to end.

So in a child process standard input must be nothing that a reader could wait on.
"""

import os
import sys

import pytest

import decomp
from decomp.plant.arrays import Plant
from decomp.runtime.context import Job
from decomp.runtime.watchdog import watched
from decomp.runtime.workers import Pool
from decomp.solvers.backend import Backend


def stand_in_library(_):
    """What it finds there. On a pipe it would wait."""
    return os.path.samestat(os.fstat(0), os.stat(os.devnull))


def test_a_worker_can_load_a_library_while_it_listens_for_tasks():
    job = Job(Plant.of(decomp.read("paper")), Backend(), decomp.Settings())
    with Pool(1) as pool:
        assert pool.workers[0].call(job, stand_in_library, (), print)


@pytest.mark.skipif(sys.platform != "linux", reason="looks into /proc")
def test_nobody_reads_the_standard_input_of_a_studys_processes(tmp_path, monkeypatch):
    (tmp_path / "looker.py").write_text(
        "import os\ndef main(parent):\n"
        "    parent.send('seen', [parent.receive(), os.read(0, 9), os.readlink(f'/proc/{os.getppid()}/fd/0')])"
    )
    monkeypatch.syspath_prepend(tmp_path)
    with open(tmp_path / "log", "wb") as log, watched("looker", b"task", log) as process:
        while (message := process.receive())[1] == "memory":
            pass
    assert message[1:] == ("seen", [b"task", b"", "/dev/null"])
