"""Regions of the form h2(P, r) = a(P) − b(r), and problems on them."""

from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

import bcopt
from tests.support import small

# The inverses of concave functions a, and convex functions b with a weight k on their curvature.
COSTS = {
    "square": lambda u, m: u + u**2,
    "exponential": lambda u, m: m.exp(u) - 1,
    "power": lambda u, m: u**1.5,
    "cube": lambda u, m: u / 2 + u**3,
}
BURDENS = {
    "square": lambda r, k, m: r + k * r**2,
    "exponential": lambda r, k, m: r + k * m.maximum(m.exp(r) - 1, 0),  # cvxpy must see the sign
    "power": lambda r, k, m: r + k * r**1.5,
    "kink": lambda r, k, m: m.maximum(r, 2 * r - 0.5) + k * r**2,
}


class Formula(NamedTuple):
    """A g that Hypothesis can print."""

    cost: str = "square"
    burden: str = "square"
    ratio: float = 0.5
    curvature: float = 0.2
    watt: float = 1.0
    rate: float = 1.0

    def __call__(self, r1, r2, m):
        burden = self.ratio * BURDENS[self.burden](r1 / self.rate, self.curvature, m)
        return self.watt * COSTS[self.cost](r2 / self.rate + burden, m)


def gaussian(r1, r2, m):
    """The channel of `small`."""
    return m.exp(np.log(2) * (r1 + r2)) + 3 * m.exp(np.log(2) * r2) - 4


def on(g, **changes):
    """`small`, with a region in place of its channel."""
    region = g if isinstance(g, bcopt.Region) else bcopt.Region(g)
    return small(gains=None, bandwidth=None, noise_power=None, region=region, **changes)


def _tenths(low, high):
    return st.integers(round(10 * low), round(10 * high)).map(lambda count: count / 10)


def _decades(low, high):
    return st.integers(low, high).map(lambda power: 10.0**power)


@st.composite
def region_problems(draw):
    """Feasible problems of up to 30 harvests, in units over several decades."""
    g = Formula(
        draw(st.sampled_from(list(COSTS))),
        draw(st.sampled_from(list(BURDENS))),
        ratio=draw(_tenths(0.1, 2)),
        curvature=draw(_tenths(0.1, 2)),
        watt=draw(_decades(-6, 3)),
        rate=draw(_decades(0, 6)),
    )
    count, second = draw(st.integers(1, 30)), draw(_decades(-2, 4))
    epoch = st.tuples(_tenths(0.2, 3), st.just(0.0) | _tenths(0.1, 10))
    gaps, energies = np.array(draw(st.lists(epoch, min_size=count, max_size=count))).T
    energies[0] += 0.5
    # Bits that most of the energy would send at one steady power, over about the time of the harvests.
    span, share, region = gaps.sum() * draw(_tenths(0.5, 1.5)), draw(_tenths(0, 1)), bcopt.Region(g)
    power = 0.8 * g.watt * energies.sum() / span
    first = share * float(region.h1(power, 0))
    rates = np.array([first, float(region.h2(power, first)) * (share < 1)])
    return bcopt.Problem(
        times=second * (np.cumsum(gaps) - gaps),
        energies=second * g.watt * energies,
        bits=second * span * rates,
        region=region,
    )
