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
        self.noise_power, self.circuit_power = arb(problem.noise_power), exact(problem.circuit_power)
        self.peak = math.inf if problem.peak_power is None else problem.peak_power
        self.nats_per_bit = arb.const_log2() / problem.bandwidth  # per hertz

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
            power += (self.noise_power / gain + power) * (self.nats_per_bit * rate).expm1()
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

    def _layered_profit(self, heard: list[tuple[float, float]], price: float) -> arb:
        """The most that Σ worth_j · rate_j - price · power can be, for users with these (gain, worth).

        The watt at height z earns user j w_j / (N_j + z), where w_j is the worth of a nat per hertz. Each
        watt up to the peak goes to the highest bidder, for as long as the bid exceeds the price.
        """
        require(
            price > 0 or self.peak < math.inf, "energy is free while bits have worth, which bounds nothing"
        )
        bidders, richest = [], 0.0
        for gain, worth in sorted(heard, reverse=True):
            if worth > richest:  # a weaker user can outbid the stronger ones only with a greater worth
                bidders.append((worth / self.nats_per_bit, self.noise_power / gain))
                richest = worth
        profit = arb(0)
        for j, (w, noise) in enumerate(bidders):
            low, high = arb(0), (w / price - noise).min(self.peak) if price else arb(self.peak)
            for stronger in bidders[:j]:
                low = low.max(_crossing(stronger, (w, noise)))
            for weaker in bidders[j + 1 :]:
                high = high.min(_crossing((w, noise), weaker))
            if not high <= low:
                layer = (high - low).max(0)
                profit += w * (layer / (noise + low)).log1p() - layer * price
        return profit

    def profit(self, worths: list[float], price: float) -> arb:
        """φ: no less than what a second can earn at these prices of bits and of energy."""
        heard = [
            (gain, worth) for gain, worth in zip(self.gains, worths, strict=True) if gain > 0 and worth > 0
        ]
        if not heard:
            return arb(0)
        if self.problem.modes is None:
            sending = self._layered_profit(heard, price)
        else:
            sending = arb(0)
            for gain, worth in heard:
                for rate, power in self._modes(gain):
                    sending = sending.max(arb(worth) * rate - arb(price) * power)
        return (sending - arb(price) * self.problem.circuit_power).max(0)  # silence earns 0


def _crossing(stronger: tuple[arb, arb], weaker: tuple[arb, arb]) -> arb:
    """The height from which the weaker user's bid is the higher one."""
    (w, noise), (weaker_w, weaker_noise) = stronger, weaker
    return (w * weaker_noise - weaker_w * noise) / (weaker_w - w)
