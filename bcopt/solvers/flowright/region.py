"""The two-user rate region in FlowRight's units.

Rates are in nats per second per hertz and powers in units of the weaker user's noise level. One number then
describes the channel: ``ratio``, the weaker gain over the stronger (the paper's s2/s1).

Power is a part linear in the rates plus an excess. The linear parts of any schedule add up to the energy
floor, so only the excess decides the completion time, and at low SNR it is a millionth of the energy.
"""

import math

from bcopt.solvers import jit

# exp() of a higher rate leaves the range of a float.
HIGHEST_RATE = 700.0


@jit.step
def bend(rate: float) -> float:
    """exp(rate) - 1 - rate, without the cancellation."""
    if not abs(rate) < 0.25:
        return math.expm1(rate) - rate
    series = 1.0
    for order in range(13, 2, -1):
        series = 1.0 + series * (rate * (1.0 / order))
    return 0.5 * rate * rate * series


@jit.step
def excess_power(strong: float, weak: float, ratio: float) -> float:
    """The paper's g less its linear part, ``ratio * strong + weak``."""
    return ratio * bend(strong + weak) + (1.0 - ratio) * bend(weak)


@jit.step
def top_strong_rate(power: float, ratio: float) -> float:
    """The stronger user's rate when it has all the power: h1(P, 0)."""
    return math.log1p(power / ratio)


@jit.step
def weak_rate(power: float, strong: float, ratio: float) -> float:
    """The paper's h2. Negative outside the region, and minus infinity far outside it."""
    if strong > HIGHEST_RATE:
        return -math.inf
    layer = ratio * math.expm1(strong)
    gain = (power - layer) / (1.0 + layer)
    return -math.inf if gain <= -1.0 else math.log1p(gain)
