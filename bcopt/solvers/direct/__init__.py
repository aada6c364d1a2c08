"""The direct method: a taut string for the power, layers for the users, and one root in T."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
from scipy.optimize import brentq

from bcopt.model import floor
from bcopt.model.allocation import Allocation
from bcopt.model.errors import InconclusiveError, InfeasibleError, UnsupportedError
from bcopt.model.gaussian import LN2, g
from bcopt.model.problem import Problem
from bcopt.model.schedule import Schedule
from bcopt.solvers.direct.layers import fill
from bcopt.solvers.direct.power import Bands, String, string_for
from bcopt.solvers.solution import Solution, schedule_of

__all__ = ["allocate", "attempt", "declines", "search", "solve"]

_ACCURACY = 1e-9  # an answer whose rounding error may exceed this is not given
_ROUNDING = 4e-16
_MOST_SECANTS = 8
_FOREVER = 1e40  # times the problem's own time scale: no float can tell this deadline from infinity


def _root(function: Callable[[float], float], low: float, high: float, resolution: float) -> float:
    try:
        root, result = brentq(function, low, high, xtol=resolution, maxiter=300, full_output=True, disp=False)
    except ValueError:
        raise InconclusiveError("direct: rounding has swamped the bracket of a root") from None
    if not result.converged:
        raise InconclusiveError("direct: the search for a root did not converge")
    return float(root)


@contextmanager
def _float_range() -> Iterator[None]:
    try:
        with np.errstate(all="raise", under="ignore"):
            yield
    except ArithmeticError:
        raise InconclusiveError("direct: the problem's numbers leave the range of a float") from None


def declines(problem: Problem) -> str | None:
    """Why the method does not cover this problem, if it does not."""
    beyond = [name for name in problem.extensions if name != "battery"]
    beyond += ["throughput"] * (problem.goal == "throughput")
    return f"direct does not cover {' or '.join(beyond)}" if beyond else None


class _Solver:
    """The users who have bits, strongest first, against the strings of one problem."""

    def __init__(self, problem: Problem) -> None:
        if reason := declines(problem):
            raise UnsupportedError(reason)
        self.problem = problem
        order = np.argsort(problem.noise_levels, kind="stable")
        self.users = order[problem.bits[order] > 0]
        self.noise = problem.noise_levels[self.users]
        with np.errstate(under="raise"):
            self.nats = problem.bits[self.users] * (np.float64(LN2) / problem.bandwidth)
            self.cost = float((self.noise * self.nats).sum())
        self.forever = float((problem.times[-1] + self.nats.sum()) * _FOREVER)

    def surplus(self, string: String, end: float) -> float:
        """Rises with `end`, and is not negative exactly when the bits can be sent by then."""
        bands = string.bands(end)
        layers = fill(bands, self.noise, self.nats)
        if (
            abs(layers.surplus) < 1e-11 * self.cost
            and bands.powers @ bands.durations < 1.02 * self.cost
            and (waste := layers.waste(bands.durations)) < self.cost / 100
        ):
            # At low SNR the sum has lost its digits. The same quantity, as a difference of two small terms:
            used = string.reach + int(end > self.problem.times[string.reach])
            return floor.spare_energy(self.problem, string.energies[:used]) - waste
        return layers.surplus

    def last_harvest(self) -> String:
        """The string as far as the last harvest that the optimum uses."""
        times = self.problem.times
        string, beyond = string_for(self.problem), len(times)
        tried: list[tuple[float, float]] = []
        secants = _MOST_SECANTS
        while beyond - string.reach > 1:
            reach = (string.reach + beyond) // 2
            # Halving pays for each harvest a bounded number of times, but for each corner at every step.
            if secants and len(tried) > 1 and string.corners > beyond - string.reach:
                (earlier, first), (later, second) = tried[-2:]
                secants -= 1
                if first != second:
                    guess = later - (later - earlier) * (second / (second - first))
                    reach = min(max(int(np.searchsorted(times, guess)), string.reach + 1), beyond - 1)
            middle, time = string.advanced(reach), float(times[reach])
            tried.append((time, self.surplus(middle, time)))
            if tried[-1][1] < 0:
                string = middle
            else:
                beyond = middle.reach
        return string

    def completion_time(self, string: String) -> float:
        """The first float in the string's last epoch by which the bits fit, or infinity."""
        times = self.problem.times
        start = float(times[string.reach])
        latest = float(times[string.reach + 1]) if string.reach + 1 < len(times) else self.forever

        def end(length: float) -> float:
            return min(max(start + length, math.nextafter(start, math.inf)), latest)

        @cache
        def surplus(length: float) -> float:
            return self.surplus(string, end(length))

        length = min(latest - start, start + float(self.nats.sum()))
        while surplus(length) < 0:
            if end(length) == latest:
                return math.inf if latest == self.forever else latest
            length *= 16
        while surplus(length / 16) >= 0:
            length /= 16
            if length <= math.ulp(start):
                return end(0.0)
        step = math.ulp(start + length / 16)
        length = _root(surplus, length / 16, length, step / 2 or step)
        while surplus(length) < 0 and end(length) < latest:
            length, step = length + step, 2 * step
        return end(length)

    def share(self, bands: Bands) -> float:
        alone = np.log1p(bands.powers / self.noise[:, None]) @ bands.durations
        most = float((alone / self.nats).min())
        if most == 0:
            return 0.0

        def surplus(fraction: float) -> float:
            return fill(bands, self.noise, self.nats * (most * fraction)).surplus

        # Taking turns gives each user 1/M of what it could have alone.
        return most * _root(surplus, 0.5 / len(self.nats), 2.0, 1e-18)

    def allocation(self, bands: Bands, deadline: float, share: float) -> Allocation:
        if len(bands.starts) == 0 or bands.starts[0] > 0:
            silence = (0.0, bands.starts[0] if len(bands.starts) else deadline, 0.0)
            bands = Bands(*(np.append(first, rest) for first, rest in zip(silence, bands, strict=True)))
        layers = fill(bands, self.noise, self.nats * share, exactly=True)
        prices = layers.nat_prices()
        energy_prices = (prices[:, None] / (self.noise[:, None] + bands.powers)).max(axis=0)
        kept = np.append(True, bands.powers[1:] != bands.powers[:-1])
        rates = np.zeros((self.problem.users, int(kept.sum())))
        rates[self.users] = layers.rates[:, kept] * (self.problem.bandwidth / LN2)
        bit_prices = np.zeros_like(rates)
        bit_prices[self.users] = prices[:, None] * (LN2 / self.problem.bandwidth)
        powers = bands.powers[kept]
        if deadline == math.inf:
            powers[-1] = rates[:, -1] = 0.0
        return Allocation(deadline, share, bands.starts[kept], powers, rates, energy_prices[kept], bit_prices)

    def require_accuracy(self, bands: Bands, best: Allocation) -> None:
        """Refuse an answer that rounding may have spoilt."""
        fastest = best.rates[self.users].max(axis=1).min()
        if min(best.deadline, best.powers.max(), fastest, fastest / self.problem.bandwidth) < 1e-290:
            raise FloatingPointError  # subnormal numbers have lost their digits
        durations = np.diff(best.starts, append=best.deadline)
        sent = best.rates[self.users] @ durations / self.problem.bits[self.users]
        needed = g(best.rates, self.problem.noise_levels, self.problem.bandwidth)
        overdrawn = np.maximum(needed - best.powers, 0.0) @ durations / (best.powers @ durations)
        if not (abs(sent - 1).max() < _ACCURACY and overdrawn < _ACCURACY):
            raise InconclusiveError("direct: rounding has spoilt the balance of the bits or of the energy")
        if self.problem.battery is not None:
            waste = fill(bands, self.noise, self.nats).waste(bands.durations) / self.cost
            error = _ROUNDING * best.conditioning(self.problem.bits) * (waste if waste < 0.01 else 1.0)
            if not error < _ACCURACY:
                raise InconclusiveError("direct: the problem is too close to infeasible for double precision")


def allocate(problem: Problem, deadline: float, *, start: Allocation | None = None) -> Allocation:
    """The largest share of the bits that can be sent by `deadline`. A warm `start` is of no use here."""
    with _float_range():
        solver, string = _Solver(problem), string_for(problem)
        end = solver.forever if deadline == math.inf else deadline
        reach = int(np.searchsorted(problem.times, end)) - 1
        if reach < 0:
            return solver.allocation(Bands(np.empty(0), np.empty(0), np.empty(0)), deadline, 0.0)
        bands = (string.advanced(reach) if reach else string).bands(end)
        return solver.allocation(bands, deadline, solver.share(bands))


def search(problem: Problem, *, start: Allocation | None = None) -> Allocation:
    """The allocation at the optimal time, or at an infinite deadline if the problem is infeasible."""
    if problem.deadline is not None:
        return allocate(problem, problem.deadline)
    with _float_range():
        solver = _Solver(problem)
        string = solver.last_harvest()
        end = solver.completion_time(string)
        if end == math.inf:
            return allocate(problem, end)
        bands = string.bands(end)
        best = solver.allocation(bands, end, 1.0)
        solver.require_accuracy(bands, best)
        return best


def attempt(problem: Problem) -> Solution:
    """The answer with its prices."""
    if problem.goal == "time":
        floor.require_above_floor(problem)
    best = search(problem)
    if best.deadline == math.inf and best.share > 1 - 1e-14:
        raise InconclusiveError("direct: the problem is within rounding of infeasible")
    if best.deadline == math.inf:
        message = (
            f"the battery overflows so much that only {100 * best.share:.6g} % of the bits can ever be sent"
        )
        return Solution(InfeasibleError(message, share=best.share), best)
    return Solution(schedule_of(problem, best), best)


def solve(problem: Problem) -> Schedule:
    """The optimal schedule, for any number of users, with or without a battery."""
    if not problem.total_bits.any():
        return Schedule.idle(problem.users)
    if reason := declines(problem):
        raise UnsupportedError(reason)
    return attempt(problem).schedule()
