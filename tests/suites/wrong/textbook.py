"""A correct solver for the base problem, as a student would write it, with each step open to a mistake."""

import math
from itertools import accumulate, pairwise

from bcopt import NoSchedule, Schedule


class Textbook:
    """Bisect on T. For each T, pool harvests into bands of power, then stack the users' layers in them."""

    real = float
    log1p = staticmethod(math.log1p)
    expm1 = staticmethod(math.expm1)

    def __init__(self, problem):
        self.problem = problem
        self.harvests = [(self.real(t), self.real(e)) for t, e in self.read_harvests()]
        self.order = self.strongest_first()
        self.noise = [self.noise_level(self.real(problem.gains[j])) for j in self.order]
        self.nats = [self.real(problem.bits[j]) * self.nats_per_bit() for j in self.order]

    def read_harvests(self):
        return list(zip(self.problem.times, self.problem.energies, strict=True))

    def strongest_first(self):
        return sorted(range(self.problem.users), key=lambda j: -self.problem.gains[j])

    def noise_level(self, gain):
        return self.real(self.problem.noise_power) / gain

    def nats_per_bit(self):
        return self.real(math.log(2) / self.problem.bandwidth)

    def is_feasible(self):
        floor = sum(noise * nats for noise, nats in zip(self.noise, self.nats, strict=True))
        return sum(energy for _, energy in self.harvests) > floor

    def epochs(self, end):
        """(start, length, energy) up to `end`."""
        harvests = [harvest for harvest in self.harvests if harvest[0] < end]
        if not harvests or harvests[0][0] > 0:
            harvests.insert(0, (self.real(0), self.real(0)))
        return [
            (start, stop - start, energy) for (start, energy), (stop, _) in pairwise([*harvests, (end, 0)])
        ]

    def should_pool(self, left, right):
        return left[2] / left[1] >= right[2] / right[1]

    def pooled(self, epochs):
        stack = []
        for epoch in epochs:
            while stack and self.should_pool(stack[-1], epoch):
                epoch = joined(stack.pop(), epoch)
            stack.append(epoch)
        return stack

    def interference(self, power_below):
        return power_below

    def rates(self, bands):
        """Each user's nats a second in each of the (length, power) bands, or None if the bits do not fit."""
        rows, cutoff = [], self.real(0)
        for noise, nats in zip(self.noise, self.nats, strict=True):
            noise = noise + self.interference(cutoff)
            most = [self.log1p(max(power - cutoff, 0) / noise) for _, power in bands]
            cap = water_level(most, [length for length, _ in bands], nats)
            if cap is None:
                return None
            rows.append([min(rate, cap) for rate in most])
            cutoff = cutoff + noise * self.expm1(cap)
        return rows

    def plan(self, end):
        """The starts, powers and rates that are done by `end`, or None."""
        starts, lengths, energies = zip(*self.pooled(self.epochs(end)), strict=True)
        powers = [energy / length for length, energy in zip(lengths, energies, strict=True)]
        rates = self.rates(list(zip(lengths, powers, strict=True)))
        return None if rates is None else (starts, powers, rates)

    def upper_bound(self):
        end = sum(self.nats)
        while end < math.inf and not self.plan(end):
            end = end * 2
        return end

    def is_settled(self, low, high):
        return not low < (low + high) / 2 < high

    def end(self):
        low, high = self.real(0), self.upper_bound()
        while not self.is_settled(low, high):
            middle = (low + high) / 2
            low, high = (low, middle) if self.plan(middle) else (middle, high)
        return high

    def in_callers_order(self, rows):
        return [rows[self.order.index(j)] for j in range(len(rows))]

    def answer(self):
        if not self.problem.bits.any():
            return Schedule.idle(self.problem.users)
        if not self.is_feasible() or (end := self.end()) == math.inf:
            return NoSchedule("infeasible")
        starts, powers, rows = self.plan(end)
        rates = [[rate / self.nats_per_bit() for rate in row] for row in self.in_callers_order(rows)]
        return Schedule(completion_time=end, starts=starts, powers=powers, rates=rates)

    @classmethod
    def solve(cls, problem):
        return NoSchedule("unsupported") if problem.extensions else cls(problem).answer()


def joined(left, right):
    return left[0], left[1] + right[1], left[2] + right[2]


def water_level(heights, widths, volume):
    """The level with Σ width · min(height, level) = volume, or None if there is none."""
    columns = sorted(zip(heights, widths, strict=True))
    remaining = list(accumulate(width for _, width in reversed(columns)))
    for (height, width), open_width in zip(columns, reversed(remaining), strict=True):
        if volume <= height * open_width:
            return volume / open_width
        volume = volume - height * width
    return None
