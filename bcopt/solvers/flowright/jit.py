"""Compilation of the inner loops, where it pays.

Importing numba and loading its cache takes as long as interpreting the accelerated sweeps over tens of
thousands of harvests, and compiling takes several times that. So the loops run as plain Python until
`switch_on` is called. The arithmetic is the same either way.
"""

import contextlib
import functools
import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_steps: list[Callable[..., Any]] = []
_switched_on = False


def switch_on() -> None:
    """Run the loops compiled for the rest of this process."""
    global _switched_on
    _switched_on = True


def step(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Mark a function that loops call. It is compiled as a part of them, and stays plain Python elsewhere."""
    _steps.append(function)
    return function


def loop(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Mark a function that Python calls. It must bear being started again, unless `switch_on` comes first."""

    @functools.wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        if not _switched_on:
            # Python raises where compiled code goes on with inf or NaN, and leaves it to the stopping rule.
            with contextlib.suppress(ArithmeticError, ValueError):
                return function(*args, **kwargs)
        try:
            return _compiled(function, cache=True)(*args, **kwargs)
        except (OSError, EOFError, pickle.UnpicklingError):  # a full disk, or a damaged cache
            return _compiled(function, cache=False)(*args, **kwargs)

    return call


@functools.cache
def _source_digest() -> str:
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:12]


@functools.cache
def _compiled(function: Callable[..., Any], *, cache: bool) -> Callable[..., Any]:
    import numba.extending

    while _steps:
        numba.extending.register_jitable(error_model="numpy")(_steps.pop())
    # numba names a cached loop after its qualified name, and dates it by its own file alone. Without the
    # digest, an upgrade that changed only a step in another file would go on running the old step.
    function.__qualname__ = f"{function.__name__}_{_source_digest()}"
    try:
        return numba.njit(function, cache=cache, error_model="numpy", no_cfunc_wrapper=True)
    except RuntimeError:  # numba found no directory that it can write to
        return _compiled(function, cache=False)
