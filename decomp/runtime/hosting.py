"""A user's cut generator or heuristic, in a process of its own, where it can fail or hang without harm to the run."""

import contextlib
import logging
import pickle
import sys
import threading
import time
import traceback
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from decomp.plant.clock import Clock
from decomp.plant.errors import InputError, SolverError
from decomp.plant.extensions import CutGenerator, Heuristic, told
from decomp.plant.instance import Instance
from decomp.runtime.context import Context, Job
from decomp.runtime.coordinator import Coordinator
from decomp.runtime.in_process import InProcessPool
from decomp.runtime.workers import Pool, RunOver, WorkerDiedError

_LOG = logging.getLogger("decomp.extensions")
_SHARE_OF_RUN, _SECONDS_TO_LOAD, _GRACE = 0.2, 30.0, 1.0
_here: dict[int, tuple[Any, ...]] = {}  # of in-process runs, whose functions are not copied


class _Raised(SolverError):
    """Its arguments are a phrase and the traceback."""


class Host:
    def __init__(
        self, extension: CutGenerator | Heuristic, instance: Instance, pool: Pool, job: Job, coordinator: Coordinator
    ) -> None:
        self.extension, self.name, self.coordinator = extension, extension.name, coordinator
        self.job = replace(job, paths=None, backend=replace(job.backend, name="highs", logs=False))
        self.seconds = extension.seconds or _SHARE_OF_RUN * min(coordinator.planned_seconds, 300)
        self.counts: Counter[str] = Counter(calls=0)
        self.failure: str | None = None
        self.kept: Any = None  # by the method, which may start again within a run
        self._spent, self._has_returned = 0.0, False
        self._began: float | None = None  # the call under way
        self._package: bytes | int | None
        if isinstance(pool, InProcessPool):
            self._package, _here[id(self)] = id(self), (extension.function, instance)
        else:
            self._package = self._packed(instance)
        self._slot, self._can_be_ended = pool.another(Clock()), not isinstance(pool, InProcessPool)

    def _packed(self, instance: Instance) -> bytes:
        import cloudpickle

        try:
            return cloudpickle.dumps((self.extension.function, instance.to_dict()))
        except Exception as error:
            cause = f"cannot be sent to a process of its own ({error}); with in_process=True it need not be"
            raise InputError(f"extensions: the {self.extension.kind} {self.name} {cause}") from None

    def call(self, task: Callable[..., None], *arguments: Any, on_news: Callable[[Any], None]) -> None:
        """Run `task(context, function, instance, *arguments)` there. What it reports before it fails counts."""
        with self._slot.busy:
            if self._package is not None:
                self._try(_load, (self._package,), on_news, self.seconds + _SECONDS_TO_LOAD)
                self._package = None
            if self.failure is None:
                self.counts["calls"] += 1
                self._began = began = time.monotonic()
                self._try(_call, (task, *arguments), on_news, self.seconds)
                self._spent, self._began, self._has_returned = self._spent + time.monotonic() - began, None, True

    def _try(self, task: Any, arguments: tuple[Any, ...], on_news: Callable[[Any], None], seconds: float) -> None:
        def give_up() -> None:
            self.fail(f"had not returned after {seconds:.3g} s")
            self._slot.close()

        timer = threading.Timer(min(seconds + _GRACE, threading.TIMEOUT_MAX), give_up)
        timer.daemon = True
        try:
            if self._can_be_ended:
                timer.start()
            self._slot.call(self.job, task, arguments, on_news)
        except _Raised as error:
            self.fail(f"failed: {error.args[0]}", error.args[1])
        except WorkerDiedError:
            self.fail("ended its process")
        except RunOver:
            if self.failure is None:
                raise
        finally:
            timer.cancel()

    def fail(self, how: str, details: str = "") -> None:
        """It is not called again."""
        if self.failure is None:
            self.failure = how
            self.tell(f"{how}. The run went on without it.", details)

    def tell(self, predicate: str, details: str = "") -> None:
        self.coordinator.note(sentence := f"The {self.extension.kind} {self.name} {predicate}")
        _LOG.warning("%s", f"{sentence}\n{details}".rstrip())

    def close(self) -> None:
        if (began := self._began) is not None and self.failure is None:
            self._spent += time.monotonic() - began
            if not self._has_returned:
                self.tell(f"was still in its first call when the run ended, after {self._spent:.2g} s.")
        elif not self.counts["calls"] and self.failure is None:
            self.coordinator.note(f"The {self.extension.kind} {self.name} was never called in this run.")
        self._slot.close()
        _here.pop(id(self), None)

    def account(self) -> dict[str, Any]:
        return {**self.counts, "seconds": self._spent, "failure": self.failure}


@contextlib.contextmanager
def _as_the_users() -> Any:
    try:
        yield
    except (RunOver, KeyboardInterrupt):
        raise
    except BaseException as error:
        raise _Raised(told(error), traceback.format_exc()) from None


def _load(context: Context, package: bytes | int) -> None:
    def load() -> tuple[Any, ...]:
        if isinstance(package, int):
            return _here[package]
        function, data = pickle.loads(package)
        return function, Instance.from_dict(data)

    with _as_the_users():
        context.keep("extension", load)


def _call(context: Context, task: Callable[..., None], *arguments: Any) -> None:
    is_worker = not _here  # whose own output goes nowhere
    with _as_the_users(), contextlib.redirect_stdout(sys.stderr if is_worker else sys.stdout):
        task(context, *context.keep("extension", tuple), *arguments)
