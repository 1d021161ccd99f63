"""How the kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from numba import njit, types

F = TypeVar("F", bound=Callable[..., Any])


def _compiler(cache: bool = False, **options: bool) -> Callable[[F], F]:
    def compiled(function: F) -> F:
        # The kernels allocate nothing. Without reference counts, passing the shop around is several times faster.
        dispatcher = njit(function, _nrt=False, error_model="numpy", **options)
        if cache:
            with suppress(RuntimeError):  # no folder can be written to
                dispatcher.enable_caching()
        template = dispatcher.get_call_template
        # Numba would compile a function once more for each constant that it is called with.
        dispatcher.get_call_template = lambda args, keywords: template(tuple(map(types.unliteral, args)), keywords)
        return dispatcher

    return compiled


entry = _compiler(cache=True, nogil=True)  # called from Python
kernel = _compiler(cache=True, no_cpython_wrapper=True)
inlined = _compiler(forceinline=True, no_cpython_wrapper=True)
