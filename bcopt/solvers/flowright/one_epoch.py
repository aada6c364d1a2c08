"""Algorithm 1: the least time in which one store of energy sends given data."""

import math

from bcopt.solvers import jit
from bcopt.solvers.flowright.region import RateRegion


@jit.step
def one_epoch_time(strong_data: float, weak_data: float, excess: float, region: RateRegion) -> float:
    """Find_Tmin_One_Epoch, given the energy in excess of the data's linear cost. Infinite if there is none.

    The paper bisects on the time, to an absolute tolerance. This keeps a bracket on the sum of the rates, and
    takes Newton's steps in its logarithm wherever they stay inside.
    """
    data = strong_data + weak_data
    if data <= 0.0:
        return 0.0
    if not excess > 0.0:
        return math.inf
    strong_share, weak_share, target = strong_data / data, weak_data / data, excess / data
    low, rate, high = 0.0, region.rate_guess(weak_share, target), math.inf
    for _ in range(100):
        strong, weak = strong_share * rate, weak_share * rate
        power = region.excess_power(strong, weak)
        cost = power / rate / target
        if cost <= 1.0:
            low = rate
        else:
            high = rate
        elasticity = region.growth(strong, weak) / power - 1.0 if 0.0 < cost < math.inf else 0.0
        if elasticity > 0.0:
            step = math.log(cost) / elasticity
            rate *= math.exp(min(-step, 5.0))
            if abs(step) <= 1e-9:
                break
        if not low < rate < high:
            if high <= low * (1.0 + 1e-13):
                return data / low
            if low == 0.0 or high == math.inf:
                rate = high / 16.0 if low == 0.0 else low * 16.0
            else:
                rate = math.sqrt(low) * math.sqrt(high)
    return data / rate
