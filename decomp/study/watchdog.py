"""The process between a study and a run. When either of them ends, it ends all that the run has started.

The run cannot see to that itself: a user's method may hold the interpreter's lock for ever.
"""

import contextlib
import ctypes
import os
import subprocess
import sys
import threading

import psutil

_ADOPT_ORPHANS = 36  # PR_SET_CHILD_SUBREAPER
_START = "import sys; sys.path[:] = sys.argv[1:]; from decomp.study.trial import main; main()"


def main() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_ADOPT_ORPHANS, 1, 0, 0, 0)
    # On Windows a library that is being loaded waits for any read of standard input to end.
    study = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    order = study.read(int(study.readline() or 0))
    run = subprocess.Popen([sys.executable, "-P", "-c", _START, *sys.argv[1:]], stdin=subprocess.PIPE)

    def end_with_study() -> None:
        study.read()
        run.kill()

    threading.Thread(target=end_with_study, daemon=True).start()
    with contextlib.suppress(OSError):
        assert run.stdin is not None
        run.stdin.write(order)
        run.stdin.close()
    status = run.wait()
    for _ in range(5):  # one may start another just before it is killed
        for process in (left := psutil.Process().children(recursive=True)):
            with contextlib.suppress(psutil.Error):
                process.kill()
        if not psutil.wait_procs(left, timeout=1)[0]:
            break
    os._exit(status if status >= 0 else 128 - status)


if __name__ == "__main__":
    main()
