"""Compilation of kernels. This imports numba, so modules that use it are imported on first need."""

from collections.abc import Callable
from functools import partial
from typing import ParamSpec, TypeVar, cast

import numba

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def kernel(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Compile on the first call, and keep the machine code on disk.

    A kernel releases the GIL, so plain threads spread it over the cores. numba's own thread pools
    are not all safe after a fork or under concurrent callers. A kernel may call only kernels of
    its own file, because numba watches no other file for changes.
    """
    compiler = partial(
        numba.njit, function, nogil=True, error_model="numpy", fastmath={"contract", "reassoc"}
    )
    try:
        compiled = compiler(cache=True)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        compiled = compiler()
    return cast("Callable[_Arguments, _Result]", compiled)
