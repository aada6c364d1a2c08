"""The convex method on a user's region. It has nothing in common with FlowRight but g.

`program` is the cvxpy model, `polish` improves its answer, `bounds` works out what an answer establishes, and
`search` finds the least deadline.
"""

import warnings

import cvxpy as cp
import numpy as np

from bcopt.model.errors import InconclusiveError, UnsupportedError
from bcopt.model.problem import Problem
from bcopt.model.region import Region, failure
from bcopt.model.schedule import Schedule
from bcopt.model.survey import survey
from bcopt.solvers.convex.custom.search import WIDTH, Search
from bcopt.solvers.solution import Solution

__all__ = ["attempt", "declines"]


def declines(problem: Problem, region: Region) -> str | None:
    """Why the method does not cover this problem, if it does not."""
    if problem.circuit_power or region.idle_power > 0:
        return "convex does not cover a region with a power for being on: circuit_power and g(0, 0) must be 0"
    if (problem.times[0] > 0 or problem.energies[0] == 0) and not survey(region).lowest_rates:
        return f"convex sends nothing before the first energy, which may be wrong here: {survey(region).flaw}"
    try:
        with warnings.catch_warnings(action="ignore"):
            power = region.g(*(cp.Variable(3, nonneg=True, name=name) for name in ("r1", "r2")), cp)
    except Exception as error:
        return f"{failure('g(r1, r2, m)', 'cvxpy', error)}. Use only what both modules have, such as m.exp"
    if not isinstance(power, cp.Expression) or power.shape != (3,):
        return "the region's g gives no power for each element with cvxpy, where u * u is a dot product"
    if not power.is_convex():
        return (
            f"cvxpy cannot tell by its DCP rules that the region's g is convex, because of {_culprit(power)}"
        )
    return None


def _culprit(expression: object) -> str:
    """The innermost part of an expression whose curvature is unknown, or else all of it."""
    inner = [part for part in getattr(expression, "args", ()) if not part.is_dcp()]
    return _culprit(inner[0]) if inner else str(expression)[:200]


def attempt(problem: Problem, region: Region) -> Solution:
    """The answer, once cvxpy's own answers enclose its value to `WIDTH`."""
    if reason := declines(problem, region):
        raise UnsupportedError(reason)
    search = Search(problem, region)
    deadline = problem.deadline or search.least_deadline()
    program, rates, value = search.best(deadline)
    if problem.deadline is None:
        low, high = search.bracket(deadline)
    else:
        low, high = value, search.ceiling(deadline, value * (1 + WIDTH))
        if high == np.inf:
            raise InconclusiveError(f"cvxpy cannot place the value within {WIDTH:g} of {value:.4g}")

    if problem.weights is None:
        due = problem.total_bits * (value if problem.deadline else 1.0)
        rates *= np.where(due > 0, due / (rates @ program.durations), 0.0)[:, None]
    starts = program.starts
    if starts[0] > 0:
        starts, rates = np.append(0.0, starts), np.pad(rates, ((0, 0), (1, 0)))
    schedule = Schedule(completion_time=deadline, starts=starts, rates=rates, powers=region.power(*rates))
    return Solution(
        schedule,
        details={"solves": search.solves, "bracket": [low, max(low, high)], "decided": True},
        remark=f"cvxpy's bracket is {abs(high - low) / (high or 1.0):.0e} wide after {search.solves} solves",
    )
