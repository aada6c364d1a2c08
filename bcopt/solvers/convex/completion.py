"""The search for the deadline at which the share reaches 1, and the decision to vouch for it."""

import math

import numpy as np

from bcopt.model import epochs
from bcopt.model.allocation import Allocation
from bcopt.model.errors import InconclusiveError
from bcopt.model.problem import Problem
from bcopt.solvers.convex import units
from bcopt.solvers.convex.accuracy import EPSILON
from bcopt.solvers.convex.bracket import Bracket
from bcopt.solvers.convex.model import OUT_OF_RANGE, Plan, build
from bcopt.solvers.convex.sensitivity import schedule_error
from bcopt.solvers.convex.trial import Trial

TIME_TOLERANCE = 1e-7
DISTANCE_TOLERANCE = 1e-5
MAX_TRIALS = 150


def find(problem: Problem, start: Allocation | None) -> Allocation:
    """The allocation at the completion time, or at an infinite deadline if there is none."""
    endless = build(problem, math.inf)
    if endless is None:
        return units.silence(problem, math.inf)
    bracket = Bracket(endless, max(float(endless.starts[0]), epochs.last_arrival(problem)))
    hint = start
    deadline = start.deadline if start and start.deadline > bracket.low else bracket.next_deadline()
    for _ in range(MAX_TRIALS):
        trial = _try(problem, deadline, hint)
        is_hit = abs(trial.share - 1) <= trial.error
        if math.isinf(deadline):
            if abs(trial.share - 1) <= 2 * trial.error:
                raise InconclusiveError("the energy is within rounding of the least that can ever suffice")
            if trial.share < 1:
                return trial.refine().allocation()
            if bracket.supremum is not None:
                raise InconclusiveError("the completion time is too large for a float")
        elif is_hit:
            return _vouched(trial, bracket)
        bracket.record(trial)
        if bracket.enough and bracket.is_closed:
            return _vouched(bracket.enough.refine(), bracket)
        deadline = bracket.next_deadline()
        if nearest := bracket.nearest(deadline):
            hint = nearest.allocation()
    raise InconclusiveError(f"the search stopped between {bracket.low!r} s and {bracket.high!r} s")


def _try(problem: Problem, deadline: float, hint: Allocation | None) -> Trial:
    model = build(problem, deadline)
    assert model is not None, "deadlines are tried only after the first energy"
    return Trial(problem, model, hint).decide()


def _require_visible(problem: Problem, deadline: float) -> None:
    """Refuse a problem of which a part that matters lies below the rounding of the rest."""
    grid = epochs.cut(problem, deadline)
    energies = np.minimum(grid.energies, problem.battery or np.inf)
    bits = problem.total_bits[problem.total_bits > 0]
    # The battery's energy is spent or spilt between two harvests, in a time whose bits do not show.
    gaps = np.diff(grid.starts[energies > 0])
    brief = problem.battery is not None and (gaps < 100 * EPSILON * deadline).any()
    # A harvest that the end may or may not reach sets the scale for all those before it.
    dwarfed = (
        grid.durations[-1] < TIME_TOLERANCE * deadline and 0 < energies[:-1].sum() < 1e-13 * energies[-1]
    )
    if brief or dwarfed or bits.min() < EPSILON**1.5 * bits.max():
        raise InconclusiveError(OUT_OF_RANGE)


def _vouched(trial: Trial, bracket: Bracket) -> Allocation:
    _require_visible(trial.problem, trial.deadline)
    later = bracket.endless.starts[len(trial.model.starts) :]
    next_event = float(later[0]) if len(later) else math.inf
    distance = schedule_error(trial, _time_error(trial, bracket, next_event), next_event)
    if not distance <= DISTANCE_TOLERANCE:
        raise InconclusiveError(
            f"the problem is too ill-conditioned for the convex method: near {trial.deadline:.9g} s, "
            f"rounding alone can move the schedule by {min(distance, 1):.1g} of its totals"
        )
    return units.to_allocation(trial.problem, trial.model, _with_every_arrival(trial))


def _with_every_arrival(trial: Trial) -> Plan:
    """The plan, with the late data added that is too little to show in the rounding of a user's total."""
    problem, plan = trial.problem, trial.plan
    sent = units.without_dust(trial.model, plan)
    if problem.arrivals is not None:
        rows = np.searchsorted(trial.model.starts, problem.arrivals.times)
        arrivals = problem.arrivals.bits[problem.total_bits > 0] / trial.model.bit_units[:, None]
        for own, before_cleaning, bits in zip(sent.T, plan.sent.T, arrivals, strict=True):
            due = 0.0
            for k in np.flatnonzero(bits)[::-1]:
                due += bits[k] * min(trial.share, 1.0)
                row = rows[k]
                if (missing := due - own[row:].sum()) > 0:
                    # An interior point sends most where sending costs least.
                    own[row + before_cleaning[row:].argmax()] += max(missing, EPSILON**2 * plan.share)
        cost = trial.model.region.cost
        if not cost(sent).sum() <= cost(plan.sent).sum() * (1 + TIME_TOLERANCE):
            raise InconclusiveError(OUT_OF_RANGE)  # so little data, and yet its energy shows
    return plan._replace(sent=sent)


def _time_error(trial: Trial, bracket: Bracket, next_event: float) -> float:
    """How far the completion time may be from the trial's deadline, if that is within the tolerance."""
    deadline, slope = trial.deadline, trial.slope
    window = TIME_TOLERANCE * deadline
    error = (2 * trial.error + abs(trial.share - 1)) / slope if slope > 0 else math.inf
    if error <= min(window, 0.01 * trial.last_duration, next_event - deadline):
        return error

    # Next to an event the slope says nothing of the other side, so both sides are solved.
    allocation = trial.allocation()
    earlier = deadline - 0.99 * window
    is_after = earlier <= bracket.low
    if not is_after:
        before = _try(trial.problem, earlier, allocation)
        is_after = before.share + 2 * before.error < 1
    is_before = trial.share - 2 * trial.error > 1 or bracket.high <= deadline + window
    if not is_before:
        after = _try(trial.problem, deadline + 0.99 * window, allocation)
        is_before = after.share - 2 * after.error > 1
    if not (is_after and is_before):
        raise InconclusiveError(
            f"the problem is too ill-conditioned for the convex method: near {deadline:.9g} s, "
            "more time changes the deliverable bits by less than rounding does"
        )
    return min(error, window)
