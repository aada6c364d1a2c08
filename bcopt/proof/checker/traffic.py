"""The traffic: which bits there are, and what they are worth."""

from flint import fmpq

from bcopt.model.problem import Problem
from bcopt.proof.checker.exact import ZERO, exacts, require


class Traffic:
    """Each user's data, as time goes by."""

    def __init__(self, problem: Problem) -> None:
        nothing = [ZERO] * problem.users
        self.data = {} if problem.endless_data else {0.0: exacts(problem.bits)}
        if problem.arrivals is not None:
            for time, bits in zip(problem.arrivals.times.tolist(), problem.arrivals.bits.T, strict=True):
                earlier = self.data.get(time, nothing)
                self.data[time] = [old + new for old, new in zip(earlier, exacts(bits), strict=True)]
        self.totals = [sum(bits, ZERO) for bits in zip(nothing, *self.data.values(), strict=True)]
        self.last_arrival = max((time for time, bits in self.data.items() if any(bits)), default=0.0)
        # For a share of data that is all there at the start, the bits only set the proportions.
        self.endless = problem.endless_data or (problem.goal == "share" and self.last_arrival == 0)
        self.arrived, self.delivered = nothing, nothing

    def enter(self, time: float) -> None:
        if time in self.data:
            self.arrived = [old + new for old, new in zip(self.arrived, self.data[time], strict=True)]

    def send(self, rates: list[fmpq], duration: fmpq) -> None:
        """An empty queue sends padding: rate that comes before its data is lost."""
        self.delivered = [bits + rate * duration for bits, rate in zip(self.delivered, rates, strict=True)]
        if not self.endless:
            self.delivered = list(map(min, self.delivered, self.arrived))

    def share(self, bits: list[fmpq]) -> fmpq:
        """The least share that any user has of its total."""
        return min(
            (some / total for some, total in zip(bits, self.totals, strict=True) if total), default=fmpq(1)
        )

    def gain(self, old: list[float], new: list[float]) -> fmpq:
        """The most that the bits delivered so far can gain in worth when their prices change."""
        rises = [max(after - before, ZERO) for before, after in zip(exacts(old), exacts(new), strict=True)]
        require(not (self.endless and any(rises)), "endless data gains in worth, which bounds nothing")
        return worth(rises, self.arrived)


def worth(prices: list[fmpq], bits: list[fmpq]) -> fmpq:
    return sum((price * count for price, count in zip(prices, bits, strict=True)), ZERO)
