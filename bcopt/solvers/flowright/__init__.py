"""FlowRight (Antepli, Uysal-Biyikoglu and Erkal): improve a feasible schedule, two epochs at a time.

Algorithm 1 is in `one_epoch`, 2 in `start`, 3 in `literal`, 4 in `local_step` and 5 in `two_epochs`. The
accelerated sweeps are in `runs` and `stretch`. docs/methods/flowright.md lists the departures from the paper.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bcopt.model import floor
from bcopt.model._fields import Floats
from bcopt.model.errors import InconclusiveError, InputError, UnsupportedError
from bcopt.model.problem import Problem
from bcopt.model.schedule import Schedule
from bcopt.solvers.flowright import jit, runs, start, stopping, stretch
from bcopt.solvers.flowright import literal as literal_mode
from bcopt.solvers.flowright.instance import Instance, Plan, completion_time, from_problem, to_schedule
from bcopt.solvers.solution import Solution

__all__ = ["Run", "attempt", "declines", "prepare", "run", "solve"]

# Up to this many harvests, the accelerated sweeps end before numba would have loaded.
_MOST_INTERPRETED = 20_000


@dataclass(frozen=True, eq=False)
class Run:
    """A schedule, Algorithm 2's completion time (T^up) and T after each sweep, in seconds."""

    schedule: Schedule
    initial_bound: float
    sweeps: int
    history: Floats


def prepare(problem: Problem | None = None) -> None:
    """Compile the loops that `solve` uses, or load them from the cache, so that no later `solve` has to.

    Given a problem, do so only if `solve` would: a small one is solved sooner without them.
    """
    if problem is None or _worth_compiling(problem):
        # Any problem that needs both sweeps will do.
        sample = Problem(times=[0, 1], energies=[1, 8], gains=[4, 1], bits=[4, 1], bandwidth=1, noise_power=1)
        with jit.compiling():
            solve(sample)


def _worth_compiling(problem: Problem) -> bool:
    covered = problem.users <= 2 and not problem.extensions
    return covered and int(np.count_nonzero(problem.energies)) > _MOST_INTERPRETED


def declines(problem: Problem) -> str | None:
    """Why the method does not cover this problem, if it does not."""
    if problem.users > 2:
        return f"FlowRight covers one or two users, not {problem.users}"
    if problem.extensions:
        return f"FlowRight does not cover a problem with {' and '.join(problem.extensions)}"
    return None if problem.goal == "time" else f"FlowRight does not cover the {problem.goal} goal"


def attempt(problem: Problem) -> Solution:
    """The run that `check` judges."""
    result = run(problem)
    return Solution(result.schedule, history=np.append(result.initial_bound, result.history))


def solve(problem: Problem) -> Schedule:
    """The schedule that completes earliest. See `run` for the errors."""
    return run(problem).schedule


def run(problem: Problem, *, literal: bool = False, max_sweeps: int | None = None) -> Run:
    """Run FlowRight: epoch by epoch as in the paper if `literal`, otherwise on whole runs of epochs.

    Raises UnsupportedError beyond two users and the base problem, InfeasibleError at or below the energy
    floor, and InconclusiveError if the schedule has not met the stopping rule after `max_sweeps` (by default,
    a fixed amount of work).

    >>> problem = Problem(times=[0, 1], energies=[1, 3], gains=[1], bits=[3], bandwidth=1, noise_power=1)
    >>> run(problem).schedule.powers.round(9).tolist()
    [1.0, 3.0]
    """
    whole = isinstance(max_sweeps, int | np.integer) and not isinstance(max_sweeps, bool)
    if max_sweeps is not None and not (whole and max_sweeps >= 0):
        raise InputError(f"max_sweeps must be a whole number, 0 or more, not {max_sweeps!r}")
    if reason := declines(problem):
        raise UnsupportedError(reason)
    if not problem.bits.any():
        return Run(Schedule.idle(problem.users), 0.0, 0, _frozen([]))
    # Overflow and 0/0 end as a residual that is not small, and are reported as inconclusive.
    with np.errstate(all="ignore"), jit.compiling(_worth_compiling(problem)):
        floor.require_above_floor(problem)
        return _improve(problem, literal, max_sweeps)


def _improve(problem: Problem, literal: bool, max_sweeps: int | None) -> Run:
    instance = from_problem(problem)
    holdings = start.initial_holdings(instance)
    last = len(holdings.used) - 1
    initial_bound = completion_time(instance, last, holdings.used[last])
    if max_sweeps is None:
        max_sweeps = max(literal_mode.STEP_BUDGET // (last + literal_mode.SWEEP_OVERHEAD), 2)
    if literal:
        sweeps = literal_mode.sweeps(instance, holdings, max_sweeps)
    else:
        sweeps = itertools.islice(_accelerated_sweeps(instance, holdings), min(max_sweeps, 2))
    with jit.compiling(literal):
        plan, history = _until_optimal(instance, sweeps)
    schedule = to_schedule(problem, instance, stopping.tidied(instance, plan))
    return Run(schedule, initial_bound, len(history), _frozen(history))


def _until_optimal(
    instance: Instance, sweeps: Iterator[tuple[float, Plan | None]]
) -> tuple[Plan, list[float]]:
    """The first plan that meets the stopping rule, and T after each sweep up to it."""
    history, residual = [], np.inf
    for time, plan in sweeps:
        history.append(time)
        if not np.isfinite(time):
            break
        if plan is not None and (residual := stopping.residual(instance, plan)) <= stopping.TOLERANCE:
            return plan, history
    found = f"is {residual:.2g}" if np.isfinite(residual) else "is unknown"
    raise InconclusiveError(
        f"FlowRight cannot vouch for its schedule after {len(history):,} sweep{'s' * (len(history) != 1)}: "
        f"the residual {found}, and {stopping.TOLERANCE:g} or less is needed"
    )


def _accelerated_sweeps(instance: Instance, holdings: start.Holdings) -> Iterator[tuple[float, Plan]]:
    def outcome(plan: Plan) -> tuple[float, Plan]:
        return completion_time(instance, len(plan.used) - 1, plan.used[-1]), plan

    equalised, plan = runs.equalise(instance, holdings)
    yield outcome(plan)
    if instance.weak_data:
        yield outcome(stretch.level_strong_rate(instance, equalised, plan))


def _frozen(times: list[float]) -> Floats:
    history = np.array(times, dtype=float)
    history.flags.writeable = False
    return history
