"""The way to a Dask scheduler. Dask is imported only when a run names a scheduler."""

from typing import Any

from decomp.plant.errors import InputError

_CONNECT_SECONDS = 8


def connect(address: str, seconds: float = _CONNECT_SECONDS) -> Any:
    """A `distributed.Client`. TLS is set up by Dask's own configuration."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('scheduler: needs Dask; in the folder of decomp, run: pip install ".[cluster]"') from None
    if not isinstance(address, str) or not address.strip():
        # Given no address, Dask would start a cluster of its own and open ports.
        raise InputError("scheduler: must be an address such as tcp://127.0.0.1:8786")
    try:
        return Client(address, timeout=min(seconds, _CONNECT_SECONDS), set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"scheduler: no Dask scheduler answers at {address}: {error}") from None


def threads_by_worker(client: Any, seconds: float) -> dict[str, int] | None:
    """None if the scheduler does not answer in time."""
    try:
        return client.nthreads(callback_timeout=seconds)
    except Exception:  # what Dask raises depends on how far its own reconnecting has got
        return None


def require_decomp(future: Any, worker: str | None) -> None:
    """For a task that raises nothing itself. If it failed although its worker lives, it could not be loaded."""
    from distributed import KilledWorker

    if future.status == "error" and not isinstance(error := future.exception(), KilledWorker):
        raise InputError(
            f"scheduler: the worker {worker} cannot run decomp, of which this release must be installed beside the "
            f"scheduler and every worker: {error!r}"
        )
