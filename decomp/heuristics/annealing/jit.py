"""How the kernels are compiled."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from numba import config, njit
from numba.extending import register_jitable

from decomp.heuristics.annealing import cache, compiler

F = TypeVar("F", bound=Callable[..., Any])

# The kernels allocate nothing. Without reference counts, passing the shop around is several times faster.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_IS_CACHED = compiler.is_this_process or cache.is_sealed()  # else a direct call compiles for this process alone

# These become part of the entries that call them. With `njit` each would be compiled anew for every constant argument.
kernel: Callable[[F], F] = register_jitable(**_OPTIONS)
inlined: Callable[[F], F] = register_jitable(forceinline=True, **_OPTIONS)


def entry(function: F) -> F:
    """A kernel that is called from Python."""
    if not _IS_CACHED:
        return njit(function, nogil=True, **_OPTIONS)
    # Numba files its work under the path of the source. That of the copy is the same for every installation.
    code = function.__code__
    function.__code__ = code.replace(co_filename=str(cache.copy_of(Path(code.co_filename))))
    usual, config.CACHE_DIR = config.CACHE_DIR, str(cache.folder())
    try:
        return njit(function, nogil=True, cache=True, **_OPTIONS)
    finally:
        config.CACHE_DIR = usual
