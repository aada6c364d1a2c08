"""The dual question: how much of the data can be sent by a given time?"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bcopt.judge import feasibility
from bcopt.judge.replay import Replay
from bcopt.model import _fields, epochs, gaussian
from bcopt.model._fields import Floats
from bcopt.model.errors import InconclusiveError, InputError, UnsupportedError
from bcopt.model.problem import Problem
from bcopt.model.schedule import Schedule
from bcopt.proof import checker
from bcopt.proof.prices import prices_of
from bcopt.solvers.methods import method_for
from bcopt.verification import Answer, Verification, checked_tolerance, read_claim, wrong_users

_ACCURACY = 1e-7


@dataclass(frozen=True)
class Delivery:
    """`schedule` sends `share` of every user's total bits by `deadline`; none sends more than `bound`."""

    deadline: float
    share: float
    bound: float
    bits: tuple[float, ...]
    schedule: Schedule

    def to_document(self) -> dict[str, Any]:
        """A schedule document with these numbers added, so that `verify` reads it as it is."""
        return self.schedule.to_document() | {
            "share": self.share,
            "bound": self.bound,
            "bits": list(self.bits),
        }


def _arrived_share(problem: Problem, deadline: float) -> float:
    """Without arrivals `bits` only sets the proportions. With them, no more can be sent than has come."""
    if epochs.last_arrival(problem) == 0:
        return math.inf
    totals = problem.total_bits
    return float((epochs.cut(problem, deadline).bits.sum(axis=1)[totals > 0] / totals[totals > 0]).min())


def _delivered_share(replay: Replay) -> float:
    totals = replay.problem.total_bits
    sent = replay.sent.sum(axis=1)
    if epochs.last_arrival(replay.problem) > 0:
        early = np.cumsum(replay.sent, axis=1) - np.cumsum(replay.grid.bits, axis=1)
        sent = sent - np.maximum(early.max(axis=1), 0.0)
    return float((sent[totals > 0] / totals[totals > 0]).min())


def _require_question(problem: Problem, deadline: float) -> float:
    if not problem.total_bits.any():
        raise InputError("bits are all 0, so there is nothing to take a share of")
    return _fields.positive("deadline", deadline)


def _trimmed(problem: Problem, schedule: Schedule, share: float) -> Schedule:
    """The schedule slowed down where it would run out of data."""
    sent = schedule.rates * schedule.durations
    wanted = np.maximum(share * problem.total_bits[:, None] - (np.cumsum(sent, axis=1) - sent), 0.0)
    rates = np.minimum(schedule.rates, wanted / schedule.durations)
    powers = gaussian.g(rates, epochs.noise_levels_at(problem, schedule.starts), problem.bandwidth)
    return schedule.replace(rates=rates, powers=powers)


def solve_deadline(problem: Problem, deadline: float, method: str = "auto") -> Delivery:
    """The largest common share of the users' bits that can be sent by `deadline`, with a proved bound.

    For one user this is the maximum throughput. The share exceeds 1 when there is time to spare, unless the
    problem has arrivals: then only data that has come can be sent.

    >>> import bcopt
    >>> round(bcopt.solve_deadline(bcopt.load("paper"), 12 * 3600).share, 4)
    0.3702
    """
    deadline = _require_question(problem, deadline)
    chosen = method_for(problem, method)
    if chosen.name == "flowright":
        raise UnsupportedError("flowright does not cover the deadline form")
    best, arrived = chosen.load().allocate(problem, deadline), _arrived_share(problem, deadline)
    share, schedule = min(best.share, arrived), best.schedule()
    if arrived <= best.share:
        bound, schedule = arrived, _trimmed(problem, schedule, arrived)
    elif not problem.energies[problem.times < deadline].any():
        bound = 0.0
    else:
        try:
            ball = checker.bound(problem, prices_of(problem, best), deadline)
        except checker.NotProvedError as error:
            raise InconclusiveError(f"no bound on the share was proved: {error}") from None
        bound = math.nextafter(float(ball), math.inf)
    with np.errstate(all="ignore"):
        replay = Replay(problem, schedule)
        faults = [check(replay, _ACCURACY).fails for check in (feasibility.causality, feasibility.region)]
        if any(faults) or not min(share, _delivered_share(replay)) >= bound * (1 - _ACCURACY):
            raise InconclusiveError(
                f"{chosen.name} did not come within {_ACCURACY:g} of the bound on the share"
            )
    share = min(share, bound)
    return Delivery(deadline, share, bound, tuple((share * problem.total_bits).tolist()), schedule)


def _aimed(problem: Problem, deadline: float, direction: Floats) -> Problem:
    """The problem with its totals in these proportions, and the same data at hand before the deadline."""
    if epochs.last_arrival(problem) == 0:
        return problem.replace(bits=direction, arrivals=None)
    grid, wanted = epochs.cut(problem, deadline), direction > 0
    bits = grid.bits * wanted[:, None]
    arrived = bits.sum(axis=1)
    # Data that comes after the deadline changes the proportions and nothing else.
    after = 2 * direction * ((arrived[wanted] / direction[wanted]).max() or 1.0) - arrived
    arrivals = {"times": np.append(grid.starts, deadline), "bits": np.column_stack([bits, after])}
    return problem.replace(bits=np.zeros(problem.users), arrivals=arrivals)


def departure_region(problem: Problem, deadline: float, *, points: int = 33) -> Floats:
    """The boundary of what two users can be sent by `deadline`: pairs of bits, from user 1 alone to 2."""
    if problem.users != 2:
        raise UnsupportedError(f"the departure region is for two users, not {problem.users}")
    deadline = _fields.positive("deadline", deadline)
    if points < 2:
        raise InputError(f"points must be 2 or more, not {points}")

    def reach(direction: Floats) -> Floats:
        if not direction.any():
            return direction
        return np.array(solve_deadline(_aimed(problem, deadline, direction), deadline).bits)

    alone = reach(np.array([1.0, 0.0])) + reach(np.array([0.0, 1.0]))
    return np.array([reach(alone * [1 - part, part]) for part in np.linspace(0, 1, points)])


def verify_deadline(
    problem: Problem, answer: Answer, deadline: float, *, tolerance: float = 1e-6
) -> Verification:
    """Score a schedule by the share of the bits that it sends by `deadline`. Anything later is ignored."""
    deadline, tolerance = _require_question(problem, deadline), checked_tolerance(tolerance)
    schedule = read_claim(answer)
    if not isinstance(schedule, Schedule):
        raise InputError("only a schedule can be scored against a deadline")
    if mismatch := wrong_users(problem, schedule):
        return mismatch
    with np.errstate(all="ignore"):
        for _ in range(2):
            replay = Replay(problem, schedule.until(deadline))
            findings = feasibility.causality(replay, tolerance), feasibility.region(replay, tolerance)
            if not (faults := [finding for finding in findings if finding.fails]):
                break
            schedule = feasibility.snapped(problem, schedule, feasibility.leeway(findings, tolerance))
        else:
            return Verification("infeasible", "; ".join(map(str, faults)), findings)
        share = _delivered_share(replay)
    best = solve_deadline(problem, deadline)
    gap = max(1 - share / best.share, 0.0) if best.share else 0.0
    if share * (1 - tolerance) ** 5 > best.bound > 0:
        outcome = "infeasible"
    else:
        outcome = "optimal" if gap <= tolerance else "short"
    message = (
        f"it sends {100 * share:.7g} % of the bits by the deadline, and the best is {100 * best.share:.7g} %"
    )
    return Verification(outcome, message, findings, gap=gap, share=share)
