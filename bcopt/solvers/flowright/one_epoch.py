"""Algorithm 1: the least time in which one store of energy sends given data."""

import math

from bcopt.solvers import jit
from bcopt.solvers.flowright.region import HIGHEST_RATE, excess_power


@jit.step
def one_epoch_time(strong_data: float, weak_data: float, excess: float, ratio: float) -> float:
    """Find_Tmin_One_Epoch, given the energy in excess of the data's linear cost. Infinite if there is none.

    The logarithm of the excess is convex in the logarithm of the rate, so Newton's method descends to the
    root from any rate above it. That takes the place of the paper's bisection and its absolute tolerance.
    """
    data = strong_data + weak_data
    if data <= 0.0:
        return 0.0
    if not excess > 0.0:
        return math.inf
    strong_share, weak_share, target = strong_data / data, weak_data / data, excess / data
    # Upper bounds, from expm1(r) / r >= exp(r / 2) applied to each of g's two terms.
    rate = min(2.0 * math.log1p(target / ratio), HIGHEST_RATE)
    if weak_share > 0.0 and ratio < 1.0:
        rate = min(rate, 2.0 * math.log1p(target / ((1.0 - ratio) * weak_share)) / weak_share)
    for _ in range(100):
        weak = weak_share * rate
        power = excess_power(strong_share * rate, weak, ratio)
        growth = ratio * rate * math.expm1(rate) + (1.0 - ratio) * weak * math.expm1(weak)
        step = math.log(power / rate / target) / (growth / power - 1.0)
        rate *= math.exp(-step)
        if not abs(step) > 1e-9:
            break
    return data / rate
