"""The trusted core: checks a certificate against a problem, and accepts only what it has proved.

Every float is taken as the exact rational that it is. Sums and products stay exact, and logarithms and
exponentials are enclosed in balls, whose comparisons are true only when certain. The rate region and the time
line are restated here on purpose, and neither theorem is assumed. docs/methods/certificates.md has the
derivation.
"""

import math
import sys
import threading
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from flint import arb, ctx, fmpq

from bcopt.model.certificate import Certificate, Prices, digest
from bcopt.model.problem import Problem
from bcopt.model.schedule import Schedule

_ZERO = fmpq(0)
_PRECISION_LOCK = threading.RLock()  # flint's precision is global


class NotProvedError(Exception):
    """The witness does not prove the claim."""


def _require(proved: bool, reason: str) -> None:
    if not proved:
        raise NotProvedError(reason)


@contextmanager
def _balls() -> Iterator[None]:
    with _PRECISION_LOCK, ctx.workprec(256):
        yield


def _exact(value: float) -> fmpq:
    return fmpq(*value.as_integer_ratio())


def _exacts(values: Iterable[float]) -> list[fmpq]:
    return [_exact(value) for value in values]


def _above(ball: arb) -> fmpq:
    """A rational that is no less than any point of the ball."""
    mantissa, exponent = ball.upper().man_exp()
    return fmpq(mantissa) * fmpq(2) ** int(exponent)


class _Epoch(NamedTuple):
    start: float
    duration: fmpq | None  # None: it never ends
    harvest: fmpq  # this and `data` come at the start
    data: list[fmpq]
    noise: list[fmpq]


def _data(problem: Problem) -> dict[float, list[fmpq]]:
    """The bits for each user, by the time at which they come."""
    data = {0.0: _exacts(problem.bits)}
    if problem.arrivals is not None:
        for time, bits in zip(problem.arrivals.times.tolist(), problem.arrivals.bits.T, strict=True):
            earlier = data.get(time, [_ZERO] * problem.users)
            data[time] = [old + new for old, new in zip(earlier, _exacts(bits), strict=True)]
    return data


def _all_data_comes_before(problem: Problem, time: float) -> bool:
    return all(arrival < time or not any(bits) for arrival, bits in _data(problem).items())


def _epochs(problem: Problem, end: float, cuts: list[float]) -> Iterator[_Epoch]:
    """[0, end), cut at every event of the problem and at `cuts`."""
    harvests = dict(zip(problem.times.tolist(), problem.energies.tolist(), strict=True))
    data, no_data = _data(problem), [_ZERO] * problem.users
    gains = {0.0: problem.gains}
    if problem.fading is not None:
        gains |= dict(zip(problem.fading.times.tolist(), problem.fading.gains.T, strict=True))
    starts = sorted(time for time in {*harvests, *data, *gains, *cuts} if time < end)
    noise: list[fmpq] = []
    for start, stop in zip(starts, [*starts[1:], end], strict=False):
        if start in gains:
            noise = [_exact(problem.noise_power) / gain for gain in _exacts(gains[start])]
        duration = None if stop == math.inf else _exact(stop) - _exact(start)
        yield _Epoch(start, duration, _exact(harvests.get(start, 0.0)), data.get(start, no_data), noise)


def _least_power(rates: list[fmpq], noise: list[fmpq], bandwidth: float) -> arb:
    """The power that carries these rates, with the users layered strongest first."""
    power = arb(0)
    for level, rate in sorted(zip(noise, rates, strict=True)):
        power += (level + power) * (arb.const_log2() * rate / bandwidth).expm1()
    return power


def check_schedule(problem: Problem, schedule: Schedule) -> None:
    """Prove that the schedule delivers every bit by its completion time, with no tolerance."""
    _require(len(schedule.rates) == problem.users, "the schedule is for another number of users")
    _require(bool((schedule.rates >= 0).all()), "the schedule has a negative rate")
    _require(_all_data_comes_before(problem, schedule.completion_time), "the schedule ends before data comes")
    starts = schedule.starts.tolist()
    capacity = None if problem.battery is None else _exact(problem.battery)
    stored, waiting = _ZERO, [_ZERO] * problem.users
    checked = None
    with _balls():
        for epoch in _epochs(problem, schedule.completion_time, starts):
            segment = bisect_right(starts, epoch.start) - 1
            if checked != (segment, epoch.noise):
                rates = _exacts(schedule.rates[:, segment])
                needed = _least_power(rates, epoch.noise, problem.bandwidth)
                stated = sys.float_info.max if schedule.powers is None else float(schedule.powers[segment])
                _require(needed <= stated, f"the power of segment {segment} does not carry its rates")
                power = _above(needed) if schedule.powers is None else _exact(stated)
                checked = (segment, epoch.noise)
            stored = stored + epoch.harvest if capacity is None else min(stored + epoch.harvest, capacity)
            stored -= power * epoch.duration
            _require(stored >= 0, f"segment {segment} spends energy that is not there")
            # An empty queue sends padding: rate that comes before its data is lost.
            waiting = [
                max(queue + new - rate * epoch.duration, _ZERO)
                for queue, new, rate in zip(waiting, epoch.data, rates, strict=True)
            ]
    for user, queue in enumerate(waiting, 1):
        _require(queue == 0, f"the schedule does not deliver all of user {user}'s bits")


def _profit(worths: list[fmpq], noise: list[fmpq], price: fmpq) -> arb:
    """The most that Σ worth_j · ln(1 + SINR_j) - price · power can be.

    The watt at height z earns user j worth_j / (N_j + z). Each watt goes to the highest bidder, for as long
    as the bid exceeds the price.
    """
    bidders = [(worth, level) for worth, level in zip(worths, noise, strict=True) if worth > 0]
    if not bidders:
        return arb(0)
    _require(price > 0, "energy is free while bits are worth something, which bounds nothing")
    top = max(worth / price - level for worth, level in bidders)
    height, profit = _ZERO, arb(0)
    while height < top:
        _, worth, level = max((worth / (level + height), worth, level) for worth, level in bidders)
        # Only a bidder of greater worth can overtake, and it does so at a greater height.
        overtaken = [(worth * n - w * level) / (w - worth) for w, n in bidders if w > worth]
        step = min([top, *overtaken]) - height
        profit += worth * arb(step / (level + height)).log1p() - price * step
        height += step
    return profit


def _check_prices(problem: Problem, prices: Prices) -> None:
    _require(len(prices.bits) == problem.users, "the prices are for another number of users")
    _require(bool((prices.energy >= 0).all() and (prices.bits >= 0).all()), "a price is negative")


def share_bound(problem: Problem, prices: Prices, deadline: float) -> arb:
    """A ball above the largest common share of the users' total bits that can be sent by `deadline`."""
    _check_prices(problem, prices)
    energy_prices = dict(zip(prices.energy_times.tolist(), prices.energy.tolist(), strict=True))
    bit_prices = dict(zip(prices.bit_times.tolist(), prices.bits.T, strict=True))
    capacity = None if problem.battery is None else _exact(problem.battery)
    price, worths = _ZERO, [_ZERO] * problem.users
    harvested, arrived = _ZERO, [_ZERO] * problem.users
    with _balls():
        # A nat per hertz is bandwidth / ln 2 bits. Rounding that up to a rational can only raise the profit.
        bits_per_nat = _above(problem.bandwidth / arb.const_log2())
        supply, known = arb(0), None
        for epoch in _epochs(problem, deadline, [*energy_prices, *bit_prices]):
            harvest = epoch.harvest if capacity is None else min(epoch.harvest, capacity)
            if epoch.start in energy_prices:
                # Energy kept from a cheaper time gains in value, but only so much can be kept.
                kept = harvested if capacity is None else min(harvested, capacity - harvest)
                before, price = price, _exact(energy_prices[epoch.start])
                supply += max(price - before, _ZERO) * kept
            if epoch.start in bit_prices:
                # Bits sent at a cheaper time count in full at the end, but only those that had come.
                earlier, worths = worths, _exacts(bit_prices[epoch.start])
                for old, new, bits in zip(earlier, worths, arrived, strict=True):
                    supply += max(new - old, _ZERO) * bits
            if known != (worths, epoch.noise, price):
                profit = _profit([worth * bits_per_nat for worth in worths], epoch.noise, price)
                known = (worths, epoch.noise, price)
            supply += price * harvest
            if epoch.duration is None:
                _require(profit.is_zero(), "sending is profitable for ever, which bounds nothing")
            else:
                supply += profit * epoch.duration
            harvested += harvest
            if any(epoch.data):
                arrived = [old + new for old, new in zip(arrived, epoch.data, strict=True)]
        totals = [sum(bits, _ZERO) for bits in zip(*_data(problem).values(), strict=True)]
        demand = sum((worth * total for worth, total in zip(worths, totals, strict=True)), _ZERO)
        _require(demand > 0, "the bits are worth nothing at these prices")
        return supply / demand


def check_too_early(problem: Problem, prices: Prices, deadline: float) -> None:
    """Prove that no schedule is done before `deadline`, which may be infinite."""
    _check_prices(problem, prices)
    if deadline > 0 and _all_data_comes_before(problem, deadline):
        when = "ever" if deadline == math.inf else f"by {deadline!r} s"
        _require(share_bound(problem, prices, deadline) < 1, f"the prices do not rule out finishing {when}")


def check_certificate(problem: Problem, certificate: Certificate) -> None:
    """Prove the certificate's claim about this problem, or raise NotProvedError with the reason."""
    prices, (lower, upper) = certificate.prices, certificate.enclosure
    _require(certificate.problem_sha256 in (None, digest(problem)), "it was made for another problem")
    if certificate.schedule is not None:
        _require(certificate.schedule.completion_time <= upper, "the schedule ends after `upper`")
        check_schedule(problem, certificate.schedule)
    check_too_early(problem, prices, lower)
