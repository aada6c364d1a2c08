"""A two-user rate region of the user's own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Region:
    """``g(r1, r2, m)`` is the least power that carries the rates, with ``m`` being numpy or cvxpy."""

    g: Callable[..., Any]
    h1: Callable[..., Any] | None = None
    h2: Callable[..., Any] | None = None
