"""The convex method: cvxpy decides a program of causality, radio and bit totals, and Newton's steps polish.

It uses no theorem about the optimum, which is what makes it a check on the methods that do.
formulation.py is the program.
"""

import importlib
import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from bcopt.model import epochs
from bcopt.model.allocation import Allocation
from bcopt.model.errors import InconclusiveError, InputError, UnsupportedError
from bcopt.model.problem import Problem, horizon
from bcopt.model.schedule import Schedule
from bcopt.model.store import require_final_charge
from bcopt.solvers.convex import completion, decision, sensitivity, units
from bcopt.solvers.convex.model import OUT_OF_RANGE, build
from bcopt.solvers.convex.trial import Trial
from bcopt.solvers.solution import Solution, schedule_of

__all__ = ["attempt", "declines", "prepare", "search", "solve"]


def prepare(problem: Problem) -> None:
    """Import cvxpy now, so that a timed `solve` does not have to."""
    importlib.import_module("bcopt.solvers.convex.formulation")


def declines(problem: Problem) -> str | None:
    """Why the method does not cover this problem, if it does not."""
    if problem.region is None:
        return None
    from bcopt.solvers.convex import custom

    return custom.declines(problem, problem.region)


def solve(problem: Problem) -> Schedule:
    """The best schedule for the problem's goal.

    >>> problem = Problem(times=[0], energies=[3], gains=[1], bits=[2], bandwidth=1, noise_power=1)
    >>> round(solve(problem).completion_time, 9)
    1.0
    """
    with np.errstate(over="ignore"):
        if problem.goal == "time" and not problem.total_bits.any():
            return Schedule.idle(problem.users)
    solution = attempt(problem)
    if solution.doubt:
        raise InconclusiveError(solution.doubt)
    return solution.schedule()


def attempt(problem: Problem) -> Solution:
    """The answer with its prices, and the bracket that cvxpy's own answers put around its value.

    Raises `InconclusiveError` unless the value is good to 1e-7 and, if it is unique, the schedule to 1e-5.
    """
    with _guarded(problem):
        if problem.region is not None:
            from bcopt.solvers.convex import custom

            return custom.attempt(problem, problem.region)
        model = build(problem, horizon(problem))
        if model is None:
            best = units.silence(problem, horizon(problem))
            details = {"solves": 0, "bracket": None, "decided": False}
            return Solution(
                schedule_of(problem, best), best, details, "nothing can be sent, so cvxpy is not asked"
            )
        if problem.goal == "time":
            decided = decision.of_time(model)
            trial = completion.polish(model, decided.answer)
            best = completion.allocation(trial)
        else:
            decided = decision.of_value(model)
            trial = Trial(model, decided.answer.plan if decided.answer else None).refine()
            sensitivity.require_steady_schedule(trial)
            best = trial.allocation()
        units.require_fine_clock(trial.model, trial.plan, best)
        answer = schedule_of(problem, best)
        if problem.goal == "time" and isinstance(answer, Schedule):
            # Where one float more of time carries a visible surplus, it must not be sent: it never arrived.
            answer = answer.replace(rates=best.rates / max(best.share, 1.0))
        return Solution(answer, best, *_report(problem, decided), doubt=decision.doubt(decided, trial))


def search(problem: Problem, *, start: Allocation | None = None) -> Allocation:
    """The optimal allocation by Newton's steps alone, for a caller who will check it.

    For the time goal it is the one at the least deadline whose share is 1, or at an infinite one if there is
    none. `start`, the allocation of a problem close to this one, saves most of the steps.
    """
    if problem.region is not None:
        raise UnsupportedError("a region has no proof. `solve` and `check` cover it, for the share goal too")
    with _guarded(problem):
        model = build(problem, horizon(problem))
        if model is None:
            return units.silence(problem, horizon(problem))
        if problem.goal == "time":
            return completion.allocation(completion.find(model, start, start.deadline if start else 0.0))
        return Trial(model, units.to_plan(model, start) if start else None).refine().allocation()


def _report(problem: Problem, decided: decision.Decision) -> tuple[dict[str, object], str]:
    """What cvxpy decided, for the JSON document and for the screen."""
    solves = f"{decided.solves} solve{'s' * (decided.solves != 1)}"
    details: dict[str, object] = {"solves": decided.solves, "bracket": None, "decided": bool(decided.bracket)}
    if decided.bracket is None:
        return details, f"cvxpy did not decide it in {solves}; Newton's steps did"
    if math.isinf(decided.bracket[1]):
        return details, f"cvxpy ruled out every deadline in {solves}"
    cap = epochs.arrived_share(problem) if problem.goal == "share" else math.inf
    low, high = (min(end, cap) for end in decided.bracket)
    width = (high - low) / high if high else 0.0
    return details | {"bracket": [low, high]}, f"cvxpy's bracket is {width:.0e} wide after {solves}"


@contextmanager
def _guarded(problem: Problem) -> Iterator[None]:
    """Let floats overflow quietly: every result is measured, and one that is not finite is never accepted."""
    with np.errstate(all="ignore"):
        if problem.goal == "time" and not problem.total_bits.any():
            raise InputError("bits are all 0, so there is no share of them to find")
        require_final_charge(problem)
        try:
            yield
        except (OverflowError, ZeroDivisionError) as error:
            raise InconclusiveError(OUT_OF_RANGE) from error
