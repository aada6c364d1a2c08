"""Whether a schedule is possible: energy causality, the rate region, and the bits."""

import numpy as np

from bcopt import channel, epochs
from bcopt._fields import Floats
from bcopt.display import amount
from bcopt.judge.findings import Finding, measured, worst
from bcopt.judge.replay import Replay
from bcopt.problem import Problem
from bcopt.schedule import Schedule


def _energy_scales(replay: Replay) -> Floats:
    """The energy gathered so far, but at least a thousandth of all: solvers leave noise in empty epochs."""
    least = 1e-3 * replay.gathered[-1] or replay.spent.sum()
    return np.maximum(replay.gathered, max(least, np.finfo(float).tiny))


def _magnification(replay: Replay) -> float:
    """How many times a relative error in the rates is magnified in the energy that they need."""
    nats = np.maximum(replay.rates, 0.0).sum(axis=0) * (channel.LN2 / replay.problem.bandwidth)
    energies = replay.needed_powers * replay.grid.durations
    return float(np.maximum(1.0, nats @ (energies / energies.sum()))) if energies.any() else 1.0


def causality(replay: Replay, tolerance: float) -> Finding:
    sizes = -replay.left / _energy_scales(replay)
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
    sizes = np.cumsum(lacking) / _energy_scales(replay) / _magnification(replay)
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


def _retimed(replay: Replay, tolerance: float) -> Schedule:
    """The schedule with its end moved, within the tolerance, to where the bits are all but sent."""
    schedule, end = replay.schedule, replay.schedule.completion_time
    rates = schedule.rates[:, -1]
    owed = replay.backlogs.max(axis=1) - tolerance / 2 * replay.bit_scales
    shift = np.nan_to_num((owed[rates > 0] / rates[rates > 0]).max(initial=-np.inf))
    moved = np.nan_to_num(end + np.clip(shift, -tolerance * end, tolerance * end))
    return schedule.replace(completion_time=max(moved, schedule.starts[-1]))


@np.errstate(all="ignore")
def examine(problem: Problem, schedule: Schedule, tolerance: float) -> tuple[Replay, list[Finding]]:
    """The findings on feasibility, and the replay that they are about.

    Times have the tolerance too: rounding them in print changes the length of a short segment a great deal.
    """
    replay = Replay(problem, schedule)
    findings = _findings(replay, tolerance)
    if any(finding.fails for finding in findings):
        moved = Replay(problem, snapped(problem, schedule, tolerance))
        for candidate in (moved, Replay(problem, _retimed(moved, tolerance))):
            second = _findings(candidate, tolerance)
            if not any(finding.fails for finding in second):
                return candidate, second
    return replay, findings
