"""Algorithm 2: the feasible schedule that FlowRight starts from."""

import math
from typing import NamedTuple

import numpy as np

from bcopt._fields import Floats
from bcopt.solvers.flowright.instance import Instance
from bcopt.solvers.flowright.jit import compiled
from bcopt.solvers.flowright.one_epoch import one_epoch_time
from bcopt.solvers.flowright.region import excess_power


class Holdings(NamedTuple):
    """Each epoch's data (the paper's b_1i and b_2i), excess energy, and the time for which it sends."""

    strong_data: Floats
    weak_data: Floats
    excess: Floats
    used: Floats


@compiled
def proportional_use(
    span: float, energy: float, strong_data: float, weak_data: float, ratio: float
) -> tuple[float, float]:
    """The share of all the data that an epoch sends at rates in the data's proportion, and its excess."""
    power, data = energy / span, strong_data + weak_data
    weak_share = weak_data / data
    # Either term of g alone bounds the rate from above, and from there Newton's method descends.
    rate = math.log1p(power / ratio)
    if weak_share > 0.0 and ratio < 1.0:
        rate = min(rate, math.log1p(power / (1.0 - ratio)) / weak_share)
    for _ in range(100):
        both, weak = ratio * math.expm1(rate), (1.0 - ratio) * math.expm1(weak_share * rate)
        step = (both + weak - power) / (ratio + both + weak_share * (1.0 - ratio + weak))
        rate -= step
        if not abs(step) > 1e-9 * min(rate, 1.0):
            break
    return span * rate / data, span * excess_power(rate * (strong_data / data), rate * weak_share, ratio)


@compiled
def is_all_sent(share: float, excess: float, spare: float, floor: float) -> bool:
    """Whether epochs that have spent their harvests have sent everything, by the better conditioned test."""
    return share >= 1.0 if spare > floor else excess <= spare


@compiled
def _spend_as_harvested(
    spans: Floats, energies: Floats, spare: Floats, strong_data: float, weak_data: float, ratio: float
) -> tuple[Floats, Floats]:
    shares, excess = np.empty(len(spans)), np.empty(len(spans))
    sent = spent = 0.0
    last = 0
    while last < len(spans) - 1:
        shares[last], excess[last] = proportional_use(
            spans[last], energies[last], strong_data, weak_data, ratio
        )
        if is_all_sent(
            sent + shares[last], spent + excess[last], spare[last], ratio * strong_data + weak_data
        ):
            break
        sent += shares[last]
        spent += excess[last]
        last += 1
    shares[last], excess[last] = max(1.0 - sent, 0.0), spare[last] - spent
    return shares[: last + 1], excess[: last + 1]


def initial_holdings(instance: Instance) -> Holdings:
    """Spend each harvest in its own epoch; where that runs out of energy, save them all for the last."""
    _, spans, energies, spare, strong_data, weak_data, ratio = instance
    shares, excess = _spend_as_harvested(spans, energies, spare, strong_data, weak_data, ratio)
    if len(shares) == len(spans) and not excess[-1] > 0:
        shares[:], excess[:] = 0.0, 0.0
        shares[-1], excess[-1] = 1.0, spare[-1]
    used = np.where(shares > 0, spans[: len(shares)], 0.0)
    time = one_epoch_time(shares[-1] * strong_data, shares[-1] * weak_data, excess[-1], ratio)
    used[-1] = min(time, used[-1])
    return Holdings(shares * strong_data, shares * weak_data, excess, used)
