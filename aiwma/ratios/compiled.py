"""Numba's compiler, set up for loops that NumPy would spread over many passes and calls."""

import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])

BLAS = "scipy.linalg.cython_blas"
# Sums may be reordered, as BLAS reorders them, so that they use the vector units.
OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}

# Before its first call Numba loads all of scipy.linalg, only to see whether `np.correlate` can use
# BLAS. That is a third of its start-up, in every job of a study, so let it find none.
if "scipy.linalg" not in sys.modules:
    sys.modules[BLAS] = None  # type: ignore[assignment]
    try:
        import_module("numba.np.arraymath")
    finally:
        del sys.modules[BLAS]


def compiled(function: F) -> F:
    """Compile at the first call, and keep the machine code on disk for other processes.

    Numba notices an edit only in the function's own file, so it must call none from another.
    """
    try:
        return cast(F, njit(function, cache=True, **OPTIONS))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return cast(F, njit(function, **OPTIONS))
