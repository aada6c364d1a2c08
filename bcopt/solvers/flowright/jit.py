"""Compilation of the inner loops."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use. Division by zero gives inf or NaN, which the stopping rule then refuses.

    numba dates a cached loop by its own file alone: after editing a function that another module calls,
    delete this package's ``__pycache__``.
    """
    try:
        return numba.njit(function, cache=True, error_model="numpy")
    except RuntimeError:  # numba found no directory that it can write to
        return numba.njit(function, error_model="numpy")
