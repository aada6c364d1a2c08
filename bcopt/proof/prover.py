"""Builds certificates. Nothing here is trusted: a witness counts once the checker has accepted it."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from bcopt.model import epochs, gaussian
from bcopt.model._fields import Floats
from bcopt.model.allocation import Allocation
from bcopt.model.certificate import Certificate, Prices, digest
from bcopt.model.errors import InconclusiveError, InputError
from bcopt.model.problem import Problem
from bcopt.model.schedule import Schedule
from bcopt.proof import checker
from bcopt.solvers.methods import Method, default_method

_FIRST_MARGIN = {"direct": 3e-15, "convex": 1e-12}


def margins(first: float, last: float) -> Iterator[float]:
    """Ever larger allowances for rounding: the first that the checker accepts gives the tightest proof."""
    while first < last:
        yield first
        first *= 8


def _changes(starts: Floats, values: Floats) -> tuple[Floats, Floats]:
    kept = np.append(True, np.atleast_2d(values[..., 1:] != values[..., :-1]).any(axis=0))
    return starts[kept], values[..., kept]


def prices_of(problem: Problem, allocation: Allocation) -> Prices:
    """An allocation's prices: one per stretch of energy, and one per user between arrivals."""
    energy = np.maximum(allocation.energy_prices, 0.0)
    if allocation.deadline == math.inf:
        # An endless epoch must show no profit at all, even after rounding.
        noise = epochs.noise_levels_at(problem, np.array([math.inf]))[:, 0]
        break_even = (allocation.bit_prices[:, -1] / noise).max() * (problem.bandwidth / gaussian.LN2)
        energy[-1] = max(energy[-1], break_even * (1 + 1e-15))
    if problem.battery is None:
        energy = np.maximum.accumulate(energy[::-1])[::-1]
    energy_times, energy = _changes(allocation.starts, energy)
    bit_times, bits = _changes(allocation.starts, np.maximum(allocation.bit_prices, 0.0))
    return Prices(energy_times=energy_times, energy=energy, bit_times=bit_times, bits=bits)


def _affordable_rates(problem: Problem, allocation: Allocation) -> Floats:
    """The rates, slowed where a numerical solver's noise spends energy that is not there."""
    rates = np.maximum(allocation.rates, 0.0)
    grid = epochs.cut(problem, allocation.deadline)
    if not np.array_equal(grid.starts, allocation.starts):
        return rates
    costs = gaussian.g(rates, grid.noise_levels, problem.bandwidth) * grid.durations
    stored, capacity = 0.0, problem.battery or math.inf
    for i, (harvest, cost) in enumerate(zip(grid.energies.tolist(), costs.tolist(), strict=True)):
        stored = min(stored + harvest, capacity)
        if cost > stored:
            rates[:, i] *= stored / cost
        stored = max(stored - cost, 0.0)
    return rates


def _upper_witness(problem: Problem, method: Method, best: Allocation) -> Schedule:
    """Solve for slightly more bits, then slow down by less than that: both energy and bits are to spare."""
    for margin in margins(_FIRST_MARGIN[method.name], 1e-4):
        padded = method.load().search(problem.with_share(1 + margin), start=best)
        if padded.deadline == math.inf:
            break
        rates, noise = _affordable_rates(problem, padded), epochs.noise_levels_at(problem, padded.starts)
        schedule = Schedule(
            completion_time=padded.deadline,
            starts=padded.starts,
            powers=gaussian.g(rates * (1 - margin / 3), noise, problem.bandwidth),
            rates=rates * (1 - 2 * margin / 3),
        )
        with suppress(checker.NotProvedError):
            checker.check_schedule(problem, schedule)
            return schedule
    raise InconclusiveError("no exactly feasible schedule was found; the problem may be all but infeasible")


def _lower_bound(problem: Problem, prices: Prices, method: Method, best: Allocation) -> float:
    for margin in margins(_FIRST_MARGIN[method.name], 1.0):
        with suppress(checker.NotProvedError):
            checker.check_too_early(problem, prices, lower := best.deadline * (1 - margin))
            return lower
    return 0.0


def _certificate(problem: Problem, method: Method) -> Certificate:
    if not problem.total_bits.any():
        free = Prices(energy_times=[0], energy=[0], bit_times=[0], bits=np.zeros((problem.users, 1)))
        return Certificate(lower=0.0, upper=0.0, schedule=Schedule.idle(problem.users), prices=free)
    best = method.load().search(problem)
    prices = prices_of(problem, best)
    if best.deadline == math.inf:
        try:
            checker.check_too_early(problem, prices, math.inf)
        except checker.NotProvedError:
            raise InconclusiveError("the problem is within rounding of the edge of feasibility") from None
        return Certificate(status="infeasible", prices=prices)
    schedule, conditioning = _upper_witness(problem, method, best), best.conditioning(problem.total_bits)
    return Certificate(
        lower=_lower_bound(problem, prices, method, best),
        upper=schedule.completion_time,
        schedule=schedule,
        prices=prices,
        conditioning=float(f"{conditioning:.3g}") if conditioning < 1e300 else None,
    )


def certify(problem: Problem) -> Certificate:
    """A checked proof that the optimum lies in [lower, upper], or that the problem is infeasible.

    Raises InconclusiveError when no proof is found.

    >>> import bcopt
    >>> certificate = bcopt.certify(bcopt.load("paper"))
    >>> round(certificate.lower, 6), round(certificate.upper, 6)
    (69117.22545, 69117.22545)
    """
    try:
        with np.errstate(all="ignore"):
            return _certificate(problem, default_method(problem)).replace(problem_sha256=digest(problem))
    except InputError as error:  # the problem is valid, so this is a witness that a float cannot hold
        raise InconclusiveError(f"no proof was found: {error}") from None
