"""Whether a schedule is possible: energy causality, the rate region, and the bits."""

import math
from collections.abc import Iterable

import numpy as np

from bcopt.judge.findings import Finding, measured, worst
from bcopt.judge.replay import Replay
from bcopt.model import epochs, gaussian
from bcopt.model._fields import Floats
from bcopt.model.display import amount
from bcopt.model.problem import Problem
from bcopt.model.schedule import Schedule

_PRINTING = 1e-11  # more than the rounding of a time that is printed to 12 digits


def _sizes(replay: Replay, debts: Floats, energies: Floats) -> Floats:
    """How much it matters that, of the `energies` used so far, `debts` are not there.

    A debt is relative to the energy gathered so far, but to at least a thousandth of all: solvers leave noise
    in empty epochs. Noise carries no bits, so the bits that would go with the debt count too.
    """
    tiny = np.finfo(float).tiny
    least = 1e-3 * min(replay.gathered[-1], energies.sum()) or energies.sum()
    sent = (np.cumsum(np.maximum(replay.sent, 0.0), axis=1) / replay.bit_scales[:, None]).max(axis=0)
    at_stake = np.maximum(debts, 0.0) / np.maximum(np.cumsum(energies), tiny) * np.minimum(sent, 1.0)
    return np.maximum(debts / np.maximum(replay.gathered, max(least, tiny)), at_stake)


def _magnification(replay: Replay) -> float:
    """How many times a relative error in the rates is magnified in the energy that they need."""
    nats = np.maximum(replay.rates, 0.0).sum(axis=0) * (gaussian.LN2 / replay.problem.bandwidth)
    energies = replay.needed_powers * replay.grid.durations
    return float(np.maximum(1.0, nats @ (energies / energies.sum()))) if energies.any() else 1.0


def causality(replay: Replay, tolerance: float) -> Finding:
    sizes = _sizes(replay, -replay.left, replay.spent)
    if replay.schedule.powers is None:
        sizes /= _magnification(replay)
    i = int(np.argmax(sizes))
    place, debt = replay.place(i, at_end=True), -replay.left[i]
    fault = (
        f"by {amount(place['time'], 's')} it has spent {amount(debt, 'J')} more than "
        f"the {amount(replay.gathered[i], 'J')} that it has had"
    )
    if replay.gathered[i] < replay.grid.energies[: i + 1].sum() * (1 - 1e-9):
        fault += "; the rest of the harvest overflowed the battery"
    return measured("causality", sizes[i], tolerance, fault, **place)


def region(replay: Replay, tolerance: float) -> Finding:
    lacking = np.maximum(replay.needed_powers - replay.powers, 0.0) * replay.grid.durations
    sizes = _sizes(replay, np.cumsum(lacking), replay.spent + lacking) / _magnification(replay)
    i = int(np.argmax(lacking[: np.argmax(sizes) + 1]))
    fault = (
        f"its rates need {amount(replay.needed_powers[i], 'W', 7)}, not {amount(replay.powers[i], 'W', 7)}"
    )
    outside = measured("region", sizes.max(), tolerance, fault, **replay.place(i))
    negative = np.maximum(-replay.sent, 0.0) / replay.bit_scales[:, None]
    j = int(np.argmax(negative.sum(axis=1)))
    place = replay.place(int(np.argmax(negative[j])))
    fault = f"user {j + 1}'s rate is negative"
    return worst([outside, measured("region", negative[j].sum(), tolerance, fault, user=j, **place)])


def _bits(replay: Replay, tolerance: float) -> Finding:
    sizes = replay.backlogs[:, 0] / replay.bit_scales
    j = int(np.argmax(sizes))
    got, wanted = amount(replay.sent[j].sum(), "bit", 7), amount(replay.problem.total_bits[j], "bit", 7)
    place = replay.place(-1, at_end=True)
    return measured("bits", sizes[j], tolerance, f"user {j + 1} gets {got} of {wanted}", user=j, **place)


def _data(replay: Replay, tolerance: float) -> Finding:
    """Rate beyond the data at hand is padding, and a fault only if the schedule counts on it."""
    arrived = np.cumsum(replay.grid.bits, axis=1)
    surplus = np.maximum(-replay.backlogs[:, :1], 0.0)
    early = np.cumsum(replay.sent, axis=1) - arrived
    sizes = (early - surplus) / replay.bit_scales[:, None]
    j, i = map(int, np.unravel_index(np.argmax(sizes), sizes.shape))
    place = replay.place(i, at_end=True)
    fault = (
        f"by {amount(place['time'], 's')} user {j + 1} is sent {amount(early[j, i], 'bit')} that has not come"
    )
    return measured("data", sizes[j, i], tolerance, fault, user=j, **place)


def _findings(replay: Replay, tolerance: float) -> list[Finding]:
    checks = [causality, region, _bits] + [_data] * (replay.problem.arrivals is not None)
    return [check(replay, tolerance) for check in checks]


def snapped(problem: Problem, schedule: Schedule, tolerance: float) -> Schedule:
    """The schedule with each start moved onto an event that lies within the tolerance of it."""
    events, starts = epochs.cut(problem).starts, schedule.starts
    nearest = events[np.searchsorted(events[:-1] + np.diff(events) / 2, starts)]
    starts = np.maximum.accumulate(np.where(abs(nearest - starts) <= tolerance * nearest, nearest, starts))
    return schedule.replace(starts=starts, completion_time=max(schedule.completion_time, starts[-1]))


def leeway(findings: Iterable[Finding], tolerance: float) -> float:
    """How far times may be moved, relatively, to mend these findings.

    The tolerance on a late time can exceed the whole transmission, so it mends only small faults.
    """
    small = all(finding.size <= math.sqrt(tolerance) for finding in findings)
    return tolerance if small else min(tolerance, _PRINTING)


def _retimed(replay: Replay, tolerance: float, reach: float) -> Schedule:
    """The schedule with its end moved, by at most `reach` of it, to where the bits are all but sent."""
    schedule, end = replay.schedule, replay.schedule.completion_time
    rates = schedule.rates[:, -1]
    owed = replay.backlogs.max(axis=1) - tolerance / 2 * replay.bit_scales
    shift = np.nan_to_num((owed[rates > 0] / rates[rates > 0]).max(initial=-np.inf))
    moved = np.nan_to_num(end + np.clip(shift, -reach * end, reach * end))
    return schedule.replace(completion_time=max(moved, schedule.starts[-1]))


@np.errstate(all="ignore")
def examine(problem: Problem, schedule: Schedule, tolerance: float) -> tuple[Replay, list[Finding]]:
    """The findings on feasibility, and the replay that they are about.

    Times have the tolerance too: rounding them in print changes the length of a short segment a great deal.
    """
    replay = Replay(problem, schedule)
    findings = _findings(replay, tolerance)
    if any(finding.fails for finding in findings):
        reach = leeway(findings, tolerance)
        moved = Replay(problem, snapped(problem, schedule, reach))
        for candidate in (moved, Replay(problem, _retimed(moved, tolerance, reach))):
            second = _findings(candidate, tolerance)
            if not any(finding.fails for finding in second):
                return candidate, second
    return replay, findings
