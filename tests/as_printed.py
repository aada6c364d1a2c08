"""FlowRight with the faults that the paper prints. It is wrong on purpose: see docs/methods/flowright.md.

Only what cannot run as printed is read charitably:

- Algorithm 2 ends in the epoch where the bits run out, and Algorithm 1 gives the time needed there. If the
  harvests run out first, it raises InfeasibleError.
- Algorithm 3 removes the last epoch when that epoch is the empty one.
- Algorithm 4 takes power times duration for the energy of an equalised epoch.
- Algorithm 5 reads b1 for B1, and keeps the time that Algorithm 1 returns.
- A bisection ends when its interval cannot shrink, and the sweeps end at a cap.

`run` can put each of those slips of Algorithms 3 to 5 back. Every tolerance is the one absolute epsilon, in
joules, bits or seconds as the line has it.
"""

import itertools
import math
from dataclasses import dataclass

from bcopt.model.errors import InfeasibleError, UnsupportedError
from bcopt.model.schedule import Schedule

EPSILON = 1e-9
MAX_SWEEPS = 2000


@dataclass
class Channel:
    strong_noise: float
    weak_noise: float
    nats_per_bit: float

    def g(self, strong, weak):
        strong, weak = strong * self.nats_per_bit, weak * self.nats_per_bit
        if strong + weak > 700:
            return math.inf
        return self.weak_noise * math.expm1(weak) + self.strong_noise * math.expm1(strong) * math.exp(weak)

    def top_strong_rate(self, power):
        return math.log1p(power / self.strong_noise) / self.nats_per_bit

    def h2(self, power, strong):
        layer = self.strong_noise * math.expm1(strong * self.nats_per_bit)
        return (math.log1p(power / self.weak_noise) - math.log1p(layer / self.weak_noise)) / self.nats_per_bit


@dataclass
class Reading:
    """How the pseudo-code is read. `slip` is None, "index", "energy", "capital" or "dropped"."""

    epsilon: float
    slip: str | None
    all_strong_bits: float


@dataclass
class Epoch:
    start: float
    span: float
    harvest: float
    energy: float
    strong_bits: float
    weak_bits: float
    used: float


def bisect(shortfall, high, epsilon):
    """A point of (0, high) where `shortfall`, which falls, is within epsilon of 0; else an end."""
    low = 0.0
    while True:
        middle = (low + high) / 2
        if not low < middle < high:
            return high
        value = shortfall(middle)
        if abs(value) <= epsilon:
            return middle
        low, high = (middle, high) if value > 0 else (low, middle)


def one_epoch_time(channel, energy, strong_bits, weak_bits, upper, epsilon):
    """Algorithm 1."""
    if strong_bits <= 0 and weak_bits <= 0:
        return 0.0
    return bisect(lambda t: t * channel.g(strong_bits / t, weak_bits / t) - energy, upper, epsilon)


def initialise(channel, times, energies, strong_bits, weak_bits, epsilon):
    """Algorithm 2."""
    total = strong_bits + weak_bits
    strong_share, weak_share = strong_bits / total, weak_bits / total
    epochs = []
    for start, end, energy in zip(times, [*times[1:], math.inf], energies, strict=True):
        span = end - start
        if span == math.inf:
            linear_cost = channel.strong_noise * strong_bits + channel.weak_noise * weak_bits
            if energy <= linear_cost * channel.nats_per_bit:
                break
            span = 1.0
            while span * channel.g(strong_bits / span, weak_bits / span) > energy and span < 1e300:
                span *= 2
        if end == math.inf or span * channel.g(strong_bits / span, weak_bits / span) <= energy:
            used = one_epoch_time(channel, energy, strong_bits, weak_bits, span, epsilon)
            return [*epochs, Epoch(start, span, energy, energy, strong_bits, weak_bits, used)]
        power = energy / span
        rate = bisect(
            lambda r, power=power: power - channel.g(r * strong_share, r * weak_share),
            channel.top_strong_rate(power),
            0.0,
        )
        epochs.append(
            Epoch(start, span, energy, energy, rate * strong_share * span, rate * weak_share * span, span)
        )
        strong_bits -= epochs[-1].strong_bits
        weak_bits -= epochs[-1].weak_bits
    raise InfeasibleError("the harvests ran out before the bits did")


def two_epoch_rates(channel, left, right, strong_bits, weak_bits, reading):
    """Algorithm 5: the left epoch's two rates, and the right epoch's time."""
    epsilon, power = reading.epsilon, left.energy / left.span
    as_written = reading.slip == "capital"
    fastest = (reading.all_strong_bits if as_written else strong_bits) / left.span
    top = channel.top_strong_rate(power)

    def right_time(rate):
        return strong_bits / rate - left.span if rate > 0 else right.span

    def weak_surplus(rate):
        time = right_time(rate)
        on_the_right = time * channel.h2(right.energy / time, rate) if time > 0 or as_written else 0.0
        return left.span * channel.h2(power, rate) + on_the_right - weak_bits

    if top < fastest and weak_surplus(top) > epsilon:
        if reading.slip == "dropped":
            return top, 0.0, right_time(top)
        rest = strong_bits - top * left.span
        return top, 0.0, one_epoch_time(channel, right.energy, rest, weak_bits, right.span, epsilon)
    rate = bisect(weak_surplus, min(top, fastest), epsilon)
    return rate, max(channel.h2(power, rate), 0.0), max(right_time(rate), 0.0)


def local_step(channel, left, right, allowed, reading):
    """Algorithm 4, in place."""
    epsilon = reading.epsilon
    strong_bits, weak_bits = left.strong_bits + right.strong_bits, left.weak_bits + right.weak_bits
    energy, upper = left.energy + right.energy, left.span + right.span
    time = one_epoch_time(channel, allowed, strong_bits, weak_bits, upper, epsilon)
    if time < left.span:
        left.energy = time * channel.g(strong_bits / time, weak_bits / time) if time else 0.0
        left.strong_bits, left.weak_bits, left.used, right.used = strong_bits, weak_bits, time, 0.0
    else:
        time = max(one_epoch_time(channel, energy, strong_bits, weak_bits, upper, epsilon), left.span)
        strong, weak, right.used = strong_bits / time, weak_bits / time, time - left.span
        left.energy = left.span * channel.g(strong, weak)
        if reading.slip == "energy":
            left.energy = channel.g(strong * left.span, weak * left.span)
        if left.energy > allowed:
            left.energy, right.energy = allowed, energy - allowed
            strong, weak, right.used = two_epoch_rates(channel, left, right, strong_bits, weak_bits, reading)
        left.strong_bits, left.weak_bits, left.used = strong * left.span, weak * left.span, left.span
    right.energy = max(energy - left.energy, 0.0)
    right.strong_bits = max(strong_bits - left.strong_bits, 0.0)
    right.weak_bits = max(weak_bits - left.weak_bits, 0.0)


def run(problem, *, epsilon=EPSILON, stop=None, max_sweeps=MAX_SWEEPS, slip=None):
    """Algorithm 3: the schedule, and T at the start and after each sweep.

    It ends when T has moved by less than `stop` seconds, by default epsilon.
    """
    if problem.users != 2 or problem.extensions:
        raise UnsupportedError("the paper covers the base problem with two users")
    if not problem.bits.any():
        return Schedule.idle(2), [0.0]
    order = [0, 1] if problem.gains[0] >= problem.gains[1] else [1, 0]
    channel = Channel(*problem.noise_levels[order].tolist(), math.log(2) / problem.bandwidth)
    times, energies, bits = problem.times.tolist(), problem.energies.tolist(), problem.bits[order].tolist()
    epochs = initialise(channel, times, energies, *bits, epsilon)
    reading = Reading(epsilon, slip, bits[0])
    history = [epochs[-1].start + epochs[-1].used]
    while len(history) <= max_sweeps:
        stored = 0.0
        for left, right in itertools.pairwise(epochs):
            stored += left.harvest
            local_step(channel, left, right, min(stored, left.energy + right.energy), reading)
            stored = max(stored - left.energy, 0.0)
        tested = epochs[max(len(epochs) - 2, 0) if slip == "index" else -1]
        if len(epochs) > 1 and tested.strong_bits == tested.weak_bits == 0:
            epochs.pop()
        history.append(epochs[-1].start + epochs[-1].used)
        if history[-2] - history[-1] < (epsilon if stop is None else stop):
            break
    return to_schedule(epochs, order), history


def to_schedule(epochs, order):
    segments = [(0.0, 0.0, 0.0)] if epochs[0].start > 0 else []
    for epoch in epochs:
        if epoch.used > 0:
            segments.append((epoch.start, epoch.strong_bits / epoch.used, epoch.weak_bits / epoch.used))
        if epoch.used == 0 or (epoch is not epochs[-1] and epoch.used < epoch.span * (1 - 1e-12)):
            segments.append((epoch.start + epoch.used, 0.0, 0.0))
    starts, *rates = zip(*segments, strict=True)
    end = epochs[-1].start + epochs[-1].used
    return Schedule(completion_time=end, starts=starts, rates=[rates[user] for user in order])


def solve(problem):
    return run(problem)[0]
