"""The trusted core: checks a certificate against a problem, and accepts only what it has proved.

Every float is taken as the exact rational that it is. Sums and products stay exact, and logarithms and
exponentials are enclosed in balls, whose comparisons are true only when certain. The store, the radio and the
traffic are restated here on purpose, and neither theorem is assumed. docs/methods/certificates.md has the
derivation, in the same three parts.
"""

import math

from flint import arb, fmpq

from bcopt.model.certificate import Certificate, Prices, digest
from bcopt.model.problem import Problem
from bcopt.model.schedule import Schedule
from bcopt.proof.checker.exact import ZERO, NotProvedError, above, balls, epochs, exact, exacts, require
from bcopt.proof.checker.radio import Radio
from bcopt.proof.checker.store import EnergyCost, Store
from bcopt.proof.checker.traffic import Traffic, worth

__all__ = ["NotProvedError", "achieved", "bound", "check_certificate", "check_schedule", "check_too_early"]


def achieved(problem: Problem, schedule: Schedule) -> fmpq:
    """Prove that the schedule is possible. Gives its weighted bits for throughput, and else its share."""
    end, store, traffic = schedule.completion_time, Store(problem), Traffic(problem)
    require(len(schedule.rates) == problem.users, "the schedule is for another number of users")
    require(bool((schedule.rates >= 0).all()), "the schedule has a negative rate")
    if problem.deadline is not None:
        require(end == problem.deadline, "the schedule does not end at the deadline")
    elif traffic.last_arrival > 0:
        require(end > traffic.last_arrival, "the schedule ends before data comes")
    # Of several segments that start together, only the last has any length.
    segments = {start: segment for segment, start in enumerate(schedule.starts.tolist())}
    table, powers = schedule.rates.T.tolist(), None if schedule.powers is None else schedule.powers.tolist()
    with balls():
        radio, segment = Radio(problem), 0
        for time, duration in epochs(problem, end, segments):
            store.enter(time)
            traffic.enter(time)
            if radio.enter(time) or time in segments:
                segment = segments.get(time, segment)
                power = radio.drawn(table[segment], None if powers is None else powers[segment], segment)
                rates = exacts(table[segment])
            store.charge -= power * duration
            if store.charge < ZERO:
                raise NotProvedError(f"segment {segment} spends energy that is not there")
            traffic.send(rates, duration)
    require(store.holds_final_charge(end), "the schedule does not leave the final charge")
    if problem.weights is not None:
        return worth(exacts(problem.weights), traffic.delivered)
    return traffic.share(traffic.delivered)


def check_schedule(problem: Problem, schedule: Schedule) -> None:
    """Prove that the schedule delivers every bit by its completion time, with no tolerance."""
    require(achieved(problem, schedule) >= 1, "the schedule does not deliver all of the bits")


def _check_prices(problem: Problem, prices: Prices) -> None:
    require(len(prices.bits) == problem.users, "the prices are for another number of users")
    require(bool((prices.energy >= 0).all() and (prices.bits >= 0).all()), "a price is negative")


def bound(problem: Problem, prices: Prices, deadline: float) -> fmpq:
    """No schedule has `achieved` more than this by `deadline`, which is positive and may be infinite."""
    _check_prices(problem, prices)
    energy_prices: dict[float, float] = dict(
        zip(prices.energy_times.tolist(), prices.energy.tolist(), strict=True)
    )
    bit_prices = dict(zip(prices.bit_times.tolist(), prices.bits.T.tolist(), strict=True))
    energy, traffic = EnergyCost(problem), Traffic(problem)
    price, worths = energy_prices[0.0], bit_prices[0.0]
    with balls():
        radio, profits, gains = Radio(problem), arb(0), ZERO
        for time, duration in epochs(problem, deadline, [*energy_prices, *bit_prices]):
            price = energy_prices.get(time, price)
            energy.enter(time, exact(price))
            if time in bit_prices:
                earlier, worths = worths, bit_prices[time]
                gains += traffic.gain(earlier, worths)
            traffic.enter(time)
            if radio.enter(time) or time in energy_prices or time in bit_prices:
                profit = radio.profit(worths, price)
            if duration is None:
                require(profit.is_zero(), "sending is profitable for ever, which bounds nothing")
            else:
                profits += profit * duration
        # The most that all the delivered bits can be worth, at the last prices.
        supply = energy.total(deadline) + above(profits) + gains
    if problem.weights is not None:
        return supply + traffic.gain(worths, problem.weights.tolist())
    demand = worth(exacts(worths), traffic.totals)
    shares = [supply / demand] if demand > 0 else []
    shares += [traffic.share(traffic.arrived)] if problem.goal == "share" and not traffic.endless else []
    require(bool(shares), "the bits are worth nothing at these prices")
    return min(shares)


def check_too_early(problem: Problem, prices: Prices, deadline: float) -> None:
    """Prove that no schedule is done before `deadline`, which may be infinite."""
    _check_prices(problem, prices)
    if deadline > Traffic(problem).last_arrival:
        when = "ever" if deadline == math.inf else f"by {deadline!r} s"
        require(bound(problem, prices, deadline) < 1, f"the prices do not rule out finishing {when}")


def _silence_is_possible(problem: Problem, deadline: float) -> bool:
    store = Store(problem)
    for time, _ in epochs(problem, deadline, []):
        store.enter(time)
    return store.holds_final_charge(deadline)


def check_certificate(problem: Problem, certificate: Certificate) -> None:
    """Prove the certificate's claim about this problem, or raise NotProvedError with the reason."""
    prices, schedule, (lower, upper) = certificate.prices, certificate.schedule, certificate.enclosure
    require(certificate.problem_sha256 in (None, digest(problem)), "it was made for another problem")
    require(certificate.goal == problem.goal, f"it is for the goal {certificate.goal!r}")
    if problem.deadline is None:
        if schedule is not None:
            require(schedule.completion_time <= upper, "the schedule ends after `upper`")
            check_schedule(problem, schedule)
        check_too_early(problem, prices, lower)
    elif schedule is None:
        require(not _silence_is_possible(problem, problem.deadline), "silence leaves the final charge")
    else:
        require(achieved(problem, schedule) >= exact(lower), "the schedule does not reach `lower`")
        require(bound(problem, prices, problem.deadline) <= exact(upper), "the prices do not prove `upper`")
