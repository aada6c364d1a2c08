"""Plausible mistakes in a solver for the base problem. Each docstring is a row of wrong-solvers.md."""

import math
from itertools import pairwise

import numpy as np

from bcopt import InfeasibleError, NoSchedule, UnsupportedError
from tests import as_printed
from tests.suites.wrong.textbook import Textbook, joined


class AsPrinted:
    """FlowRight exactly as the paper prints it"""

    @staticmethod
    def solve(problem):
        try:
            return as_printed.solve(problem)
        except (InfeasibleError, UnsupportedError) as error:
            return NoSchedule.from_error(error)


class ProportionalRates(Textbook):
    """Rates are split in proportion to the bits"""

    def power_for(self, pace):
        """The power that sends this share of everyone's bits in a second."""
        power = 0.0
        for noise, nats in zip(self.noise, self.nats, strict=True):
            power += (noise + power) * math.expm1(min(pace * nats, 700))
        return power

    def pace_at(self, power):
        # The power is convex in the pace, and this start lies above the root.
        pace = min(
            math.log1p(power / n) / nats for n, nats in zip(self.noise, self.nats, strict=True) if nats
        )
        while pace > 0 and (excess := self.power_for(pace) - power) > 1e-13 * power:
            pace -= excess * 1e-7 * pace / (self.power_for(pace * (1 + 1e-7)) - self.power_for(pace))
        return pace

    def rates(self, bands):
        paces = [self.pace_at(power) for _, power in bands]
        if sum(pace * length for pace, (length, _) in zip(paces, bands, strict=True)) < 1:
            return None
        return [[pace * nats for pace in paces] for nats in self.nats]


class HarvestOneEpochEarly(Textbook):
    """Off by one in causality: a harvest may be spent in the epoch before it"""

    def epochs(self, end):
        epochs = super().epochs(end)
        energies = [energy for _, _, energy in epochs]
        early = [sum(energies[:2]), *energies[2:], 0.0]
        return [(start, length, energy) for (start, length, _), energy in zip(epochs, early, strict=False)]


class LastHarvestUnused(Textbook):
    """Off by one in the loop: the last harvest is never read"""

    def read_harvests(self):
        harvests = super().read_harvests()
        return harvests[:-1] or harvests


class NoCausality(Textbook):
    """All the energy that comes before T is spread evenly"""

    def should_pool(self, left, right):
        return True


class NeverDefers(Textbook):
    """Each harvest is spent in its own epoch"""

    def should_pool(self, left, right):
        return False


class PoolsOnce(Textbook):
    """Epochs are pooled in one pass, with no look back after a merge"""

    def pooled(self, epochs):
        stack = []
        for epoch in epochs:
            stack.append(
                joined(stack.pop(), epoch) if stack and self.should_pool(stack[-1], epoch) else epoch
            )
        return stack


class ComparesEnergies(Textbook):
    """Epochs are pooled by their energies, as if they were equally long"""

    def pooled(self, epochs):
        *whole, last = epochs
        stack = []
        for epoch in whole:
            count = 1
            while stack and stack[-1][0][2] / stack[-1][1] >= epoch[2] / count:
                left, more = stack.pop()
                epoch, count = joined(left, epoch), count + more
            stack.append((epoch, count))
        bands = [band for band, _ in stack]
        while bands and self.should_pool(bands[-1], last):
            last = joined(bands.pop(), last)
        return [*bands, last]


class ClockStartsAtFirstHarvest(Textbook):
    """Time is counted from the first harvest"""

    def read_harvests(self):
        return [(time - self.problem.times[0], energy) for time, energy in super().read_harvests()]


class WholeEpochs(Textbook):
    """T is rounded up to the end of its epoch"""

    def end(self):
        end = super().end()
        return next((stop for (start, _), (stop, _) in pairwise(self.harvests) if start < end <= stop), end)


class SinglePrecision(Textbook):
    """Everything is computed in single precision"""

    real, log1p, expm1 = np.float32, np.log1p, np.expm1


class AbsoluteTimeTolerance(Textbook):
    """The bisection stops at an absolute 1e-9 s"""

    def is_settled(self, low, high):
        return high - low < 1e-9 or super().is_settled(low, high)


class AbsoluteEnergyTolerance(Textbook):
    """Harvests below an absolute 1e-9 J count as empty"""

    def read_harvests(self):
        return [(time, energy if energy > 1e-9 else 0.0) for time, energy in super().read_harvests()]


class LooseTies(Textbook):
    """Powers within 1 % of each other count as equal"""

    def should_pool(self, left, right):
        return left[2] / left[1] >= 0.99 * right[2] / right[1]


class NaiveLogarithm(Textbook):
    """log(1 + x) and exp(x) - 1 stand for log1p and expm1"""

    log1p = staticmethod(lambda x: math.log(1 + x))
    expm1 = staticmethod(lambda x: math.exp(x) - 1)


class FixedHorizon(Textbook):
    """It gives up, as infeasible, after 15 doublings of T"""

    def upper_bound(self):
        end = super().upper_bound()
        return end if end <= 2**15 * sum(self.nats) else math.inf


class FloorAtWeakestNoise(Textbook):
    """The energy floor charges every bit at the weakest user's noise level"""

    def is_feasible(self):
        return sum(energy for _, energy in self.harvests) > max(self.noise) * sum(self.nats)


class FirstUserIsStronger(Textbook):
    """Users are layered as listed: user 1 is taken to be the stronger"""

    def strongest_first(self):
        return list(range(self.problem.users))


class LeavesUsersSorted(Textbook):
    """The rates are returned strongest first"""

    def in_callers_order(self, rows):
        return rows


class SortsTwice(Textbook):
    """The sort is undone with its permutation, not with the inverse"""

    def in_callers_order(self, rows):
        return [rows[j] for j in self.order]


class NoInterference(Textbook):
    """A weaker user does not hear the stronger users' layers"""

    def interference(self, power_below):
        return 0.0


class NaturalLogarithm(Textbook):
    """Rates are in nats, not bits"""

    def nats_per_bit(self):
        return 1 / self.problem.bandwidth


class HalvedRate(Textbook):
    """The paper's factor of 1/2 is applied on top of the bandwidth"""

    def nats_per_bit(self):
        return 2 * super().nats_per_bit()


class GainIsAmplitude(Textbook):
    """Gains are squared, as if they were amplitudes"""

    def noise_level(self, gain):
        return super().noise_level(gain) / gain


SOLVERS = [AsPrinted, *(solver for solver in Textbook.__subclasses__() if solver.__module__ == __name__)]
