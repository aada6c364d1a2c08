"""The methods by name, with the accuracy that each promises."""

import importlib
from dataclasses import dataclass
from types import ModuleType

from bcopt.model import _fields
from bcopt.model.epochs import event_count
from bcopt.model.errors import InputError
from bcopt.model.problem import Problem
from bcopt.model.schedule import Schedule


@dataclass(frozen=True)
class Method:
    """A package under bcopt.solvers. An answer that it gives is this close to the optimum, or it is wrong."""

    name: str
    time_tolerance: float
    distance_tolerance: float
    patience: float  # the most events times users that `check` gives it unasked

    def load(self) -> ModuleType:
        return importlib.import_module(f"bcopt.solvers.{self.name}")

    def too_slow_for(self, problem: Problem) -> str | None:
        """Why `check` leaves the method out of this problem, if it does."""
        events = event_count(problem)
        if events * problem.users <= self.patience:
            return None
        return f"{self.name} would take too long on {events:,} events; --force runs it"


METHODS = {
    method.name: method
    for method in (
        Method("flowright", time_tolerance=1e-9, distance_tolerance=1e-6, patience=200_000),
        Method("convex", time_tolerance=1e-7, distance_tolerance=1e-5, patience=40_000),
        Method("direct", time_tolerance=1e-9, distance_tolerance=1e-6, patience=float("inf")),
    )
}


def method_named(name: str) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"unknown method {_fields.quote(name)}; {_fields.nearest(str(name), METHODS)}")
    return METHODS[name]


def default_method(problem: Problem) -> Method:
    """The fastest method that covers the problem."""
    return METHODS["direct" if problem.arrivals is None and problem.fading is None else "convex"]


def method_for(problem: Problem, name: str) -> Method:
    """The method of this name, or for "auto" the default."""
    return default_method(problem) if name == "auto" else method_named(name)


def solve(problem: Problem, method: str = "auto") -> Schedule:
    """The schedule that delivers every bit soonest, by "flowright", "convex" or "direct".

    "auto" is "direct" where that applies, and otherwise "convex". Raises InfeasibleError if no schedule
    exists, UnsupportedError if the method does not cover the problem, and InconclusiveError if it cannot
    reach its accuracy.

    >>> import bcopt
    >>> round(bcopt.solve(bcopt.load("paper")).completion_time / 3600, 2)
    19.2
    """
    return method_for(problem, method).load().solve(problem)
