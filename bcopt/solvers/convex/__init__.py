"""The convex method: a program of causality, rate region and bit totals, and a search on its deadline.

It uses no theorem about the optimum, which is what makes it a check on the methods that do.
"""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from bcopt.model.allocation import Allocation
from bcopt.model.errors import InconclusiveError, InputError
from bcopt.model.problem import FORMAT, Problem, format_of
from bcopt.model.schedule import Schedule
from bcopt.solvers.convex import completion, model, units
from bcopt.solvers.convex.trial import Trial
from bcopt.solvers.solution import Solution, schedule_of

__all__ = ["allocate", "attempt", "declines", "prepare", "search", "solve"]


def prepare(problem: Problem) -> None:
    """Import cvxpy now, so that a timed `solve` does not have to."""
    importlib.import_module("cvxpy")


def allocate(problem: Problem, deadline: float, *, start: Allocation | None = None) -> Allocation:
    """The largest common share of each user's total bits that can be sent by `deadline`, with its prices.

    No user is sent more before one of its arrivals than has come until then. After its last arrival before
    the deadline there is no cap, so the share may exceed 1. An infinite deadline gives the supremum.
    `start`, an earlier allocation for this problem or one close to it, saves the cone solve.
    """
    if not deadline >= 0:
        raise InputError(f"deadline must be 0 or more, not {deadline!r}")
    with _guarded(problem):
        program = model.build(problem, float(deadline))
        if program is None:
            return units.silence(problem, float(deadline))
        return Trial(problem, program, start).refine().allocation()


def search(problem: Problem, *, start: Allocation | None = None) -> Allocation:
    """The allocation at the least deadline whose share is 1, or at an infinite one if there is none.

    Raises `InconclusiveError` unless the time is good to 1e-7 and the schedule to a distance of 1e-5.
    """
    if problem.deadline is not None:
        return allocate(problem, problem.deadline, start=start)
    with _guarded(problem):
        return completion.find(problem, start)


def solve(problem: Problem) -> Schedule:
    """The schedule that finishes first.

    >>> problem = Problem(times=[0], energies=[3], gains=[1], bits=[2], bandwidth=1, noise_power=1)
    >>> round(solve(problem).completion_time, 9)
    1.0
    """
    with np.errstate(over="ignore"):
        if not problem.total_bits.any():
            return Schedule.idle(problem.users)
    return attempt(problem).schedule()


def attempt(problem: Problem) -> Solution:
    """The answer with its prices."""
    best = search(problem)
    answer = schedule_of(problem, best)
    if problem.goal == "time" and isinstance(answer, Schedule):
        # Where one float more of time carries a visible surplus, it must not be sent: it never arrived.
        answer = answer.replace(rates=best.rates / max(best.share, 1.0))
    return Solution(answer, best)


def declines(problem: Problem) -> str | None:
    """Why the method does not cover this problem, if it does not."""
    covered = (
        format_of(problem.replace(goal="time", deadline=None, weights=None)) == FORMAT
        if problem.goal == "share" and not problem.final_charge
        else format_of(problem) == FORMAT
    )
    return None if covered else "convex does not cover this problem"


@contextmanager
def _guarded(problem: Problem) -> Iterator[None]:
    """Let floats overflow quietly: every result is measured, and one that is not finite is never accepted."""
    with np.errstate(all="ignore"):
        if not problem.total_bits.any():
            raise InputError("bits are all 0, so there is no share of them to find")
        try:
            yield
        except (OverflowError, ZeroDivisionError) as error:
            raise InconclusiveError(model.OUT_OF_RANGE) from error
