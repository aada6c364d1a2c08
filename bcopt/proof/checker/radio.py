"""The radio: what a joule buys."""

import math
import sys

from flint import arb, fmpq

from bcopt.model.problem import Problem
from bcopt.proof.checker.exact import ZERO, NotProvedError, above, exact, require


class Radio:
    """The channel as time goes by. A user whose gain is 0 can be sent nothing."""

    def __init__(self, problem: Problem) -> None:
        require(problem.region is None, "a region of one's own cannot be checked")
        self.problem, self.gains = problem, problem.gains.tolist()
        fading = problem.fading
        self.fades = dict(zip(fading.times.tolist(), fading.gains.T.tolist(), strict=True)) if fading else {}
        self.noise_power, self.circuit_power = exact(problem.noise_power), exact(problem.circuit_power)
        self.peak = math.inf if problem.peak_power is None else problem.peak_power
        self.nats_per_bit = arb.const_log2() / problem.bandwidth  # per hertz
        self.bits_per_nat = above(1 / self.nats_per_bit)  # rounding this up can only raise a profit

    def enter(self, time: float) -> bool:
        """Take the gains of this instant, and say whether there are any."""
        self.gains = self.fades.get(time, self.gains)
        return time in self.fades

    def _modes(self, gain: float) -> list[tuple[float, float]]:
        """Each mode's rate and power, which is by definition this product of doubles."""
        modes, noise = self.problem.modes, self.problem.noise_power / gain
        assert modes is not None
        powers = [snr * noise for snr in modes.snr.tolist()]
        table = zip(modes.rates.tolist(), powers, strict=True)
        return [(rate, power) for rate, power in table if power <= min(self.peak, sys.float_info.max)]

    def _least_power(self, served: list[tuple[float, float]]) -> arb:
        """The power that carries each (gain, rate). It is infinite if none does."""
        gain, rate = min(served)
        if gain == 0:
            return arb(math.inf)
        if self.problem.modes is not None:
            powers = [power for most, power in self._modes(gain) if most >= rate and len(served) == 1]
            return arb(min(powers, default=math.inf))
        power = arb(0)
        for gain, rate in sorted(served, reverse=True):  # the layers, strongest user first
            power += (arb(self.problem.noise_power) / gain + power) * (self.nats_per_bit * rate).expm1()
        return power

    def drawn(self, rates: list[float], stated: float | None, segment: int) -> fmpq:
        """What the store gives for these rates, at the stated power or else at the least one."""
        served = [(gain, rate) for gain, rate in zip(self.gains, rates, strict=True) if rate > 0]
        if not served and not stated:
            return ZERO
        needed = self._least_power(served) if served else arb(0)
        if not needed <= (sys.float_info.max if stated is None else stated):
            raise NotProvedError(f"the power of segment {segment} does not carry its rates")
        if not (needed if stated is None else stated) <= self.peak:
            raise NotProvedError(f"segment {segment} tops the peak")
        return (above(needed) if stated is None else exact(stated)) + self.circuit_power

    def _layered_profit(self, bidders: list[tuple[fmpq, fmpq]], price: fmpq) -> arb:
        """The most that Σ worth_j · ln(1 + SINR_j) - price · power can be, for bidders (worth_j, N_j).

        The watt at height z earns user j worth_j / (N_j + z). Each watt up to the peak goes to the highest
        bidder, for as long as the bid exceeds the price.
        """
        tops = [max([worth / price - level for worth, level in bidders])] if price else []
        tops += [] if self.peak == math.inf else [exact(self.peak)]
        require(bool(tops), "energy is free while bits are worth something, which bounds nothing")
        top, height, profit = min(tops), ZERO, arb(0)
        while height < top:
            _, worth, level = max([(worth / (level + height), worth, level) for worth, level in bidders])
            # Only a bidder of greater worth can overtake, and it does so at a greater height.
            bidders = [(w, n) for w, n in bidders if w > worth]
            step = min([top, *((worth * n - w * level) / (w - worth) for w, n in bidders)]) - height
            profit += worth * arb(step / (level + height)).log1p() - price * step
            height += step
        return profit

    def profit(self, worths: list[fmpq], price: fmpq) -> arb:
        """φ: no less than what a second can earn at these prices of bits and of energy, none negative."""
        heard = [(worth, gain) for worth, gain in zip(worths, self.gains, strict=True) if gain and worth]
        if not heard:
            return arb(0)
        if self.problem.modes is None:
            bidders = [(worth * self.bits_per_nat, self.noise_power / exact(gain)) for worth, gain in heard]
            sending = self._layered_profit(bidders, price)
        else:
            offers = ((worth, mode) for worth, gain in heard for mode in self._modes(gain))
            sending = arb(max((w * exact(rate) - price * exact(p) for w, (rate, p) in offers), default=ZERO))
        return max((sending - price * self.circuit_power).upper(), arb(0))  # silence earns 0
