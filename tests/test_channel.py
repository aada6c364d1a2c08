"""The rate region: g, h1 and h2 against the paper's formulas, Proposition 1, and Lemmas 1 and 6."""

from dataclasses import dataclass

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcopt import channel

# The paper's rates are per real channel use.
BANDWIDTH = 0.5
ROUNDING = 1e-12


def decades(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


shares = st.floats(0, 1).map(lambda share: round(share, 6))
inner_shares = st.floats(0.01, 0.99)


@dataclass
class Link:
    noise: tuple[float, float]
    power: float

    def g(self, strong, weak):
        return float(channel.g([strong, weak], self.noise, BANDWIDTH))

    def h1(self, power, weak):
        return float(channel.h1(power, weak, self.noise, BANDWIDTH))

    def h2(self, power, strong):
        return float(channel.h2(power, strong, self.noise, BANDWIDTH))

    def both_ways(self):
        """Each of h1 and h2, with the most that the other user can have at this link's power."""
        return (self.h1, self.h2(self.power, 0)), (self.h2, self.h1(self.power, 0))


@st.composite
def links(draw, snr=(-12, 12), gain_ratio=(0, 3)):
    noise = draw(decades(-15, 3))
    return Link((noise, noise * draw(decades(*gain_ratio))), noise * draw(decades(*snr)))


@given(links(), inner_shares)
def test_the_functions_match_equations_4_to_6_in_60_digits(link, share):
    strong, weak = share * link.h1(link.power, 0), share * link.h2(link.power, 0)
    with mpmath.workdps(60):
        s1, s2 = (1 / mpmath.mpf(noise) for noise in link.noise)
        power, first, second = mpmath.mpf(link.power), mpmath.power(4, strong), mpmath.power(4, weak)
        g = (second - 1) / s2 + (first - 1) * second / s1
        h1 = mpmath.log(s1 * (s2 * power + 1) / (s2 * second) - (s1 - s2) / s2, 4)
        h2 = mpmath.log((s2 * power + 1) / (s2 / s1 * (first - 1) + 1), 4)
    assert link.g(strong, weak) == pytest.approx(float(g), rel=1e-13, abs=0)
    assert link.h1(link.power, weak) == pytest.approx(float(h1), rel=1e-12, abs=0)
    assert link.h2(link.power, strong) == pytest.approx(float(h2), rel=1e-12, abs=0)


@given(links(), shares)
def test_h1_and_h2_lie_on_the_boundary_of_g(link, share):
    strong, weak = share * link.h1(link.power, 0), share * link.h2(link.power, 0)
    assert link.g(strong, link.h2(link.power, strong)) == pytest.approx(link.power, rel=ROUNDING, abs=0)
    assert link.g(link.h1(link.power, weak), weak) == pytest.approx(link.power, rel=ROUNDING, abs=0)


@given(links(), st.floats(0, 0.999999))
def test_proposition_1_rates_are_positive_inside_the_region(link, share):
    for h, top in link.both_ways():
        assert h(link.power, share * top) > 0


@given(links(), inner_shares, decades(0.01, 3))
def test_proposition_1_rates_rise_with_power_and_fall_with_the_other_rate(link, share, factor):
    for h, top in link.both_ways():
        assert h(link.power * factor, share * top) > h(link.power, share * top)
        assert h(link.power, share * top / factor) > h(link.power, share * top)


@given(links(), shares, shares, decades(0, 3), shares)
def test_proposition_1_rates_are_concave(link, one, other, factor, mix):
    for h, top in link.both_ways():
        ends = np.array([[link.power, one * top], [link.power * factor, other * top]])
        chord = mix * h(*ends[0]) + (1 - mix) * h(*ends[1])
        assert h(*(mix * ends[0] + (1 - mix) * ends[1])) >= chord - ROUNDING * h(ends[1, 0], 0)


@given(links(), shares, decades(0, 3))
def test_proposition_1_h2_has_no_mixed_derivative(link, share, factor):
    strong, more = share * link.h1(link.power, 0), link.power * factor
    gain = link.h2(more, strong) - link.h2(link.power, strong)
    assert gain == pytest.approx(link.h2(more, 0) - link.h2(link.power, 0), abs=ROUNDING * link.h2(more, 0))


def test_the_mixed_derivative_of_h1_is_positive_in_both_orders():
    """The appendix prints it once with each sign."""
    link = Link((1, 4), 8)
    assert link.h1(9, 0.2) - link.h1(8, 0.2) > link.h1(9, 0.1) - link.h1(8, 0.1)


@given(links(), decades(-3, 3), shares, shares, inner_shares, shares)
def test_lemma_1_closer_powers_send_no_fewer_bits(link, factor, one, other, length, closeness):
    lengths, powers = np.array([length, 1 - length]), np.array([link.power, link.power * factor])
    strong = np.array([one * link.h1(powers[0], 0), other * link.h1(powers[1], 0)])
    before = lengths @ [link.h2(*slot) for slot in zip(powers, strong, strict=True)]
    # The proof gives both slots the mean strong rate, which the weaker slot may be unable to carry.
    # Moving the rates as far as the powers stays inside the region.
    closer = [(1 - closeness) * values + closeness * (lengths @ values) for values in (powers, strong)]
    weak = np.array([link.h2(*slot) for slot in zip(*closer, strict=True)])
    slack = ROUNDING * link.h2(powers.max(), 0)
    assert weak.min() >= -slack
    assert lengths @ weak >= before - slack


@given(links(snr=(-3, 4), gain_ratio=(0.1, 3)), decades(0, 2), inner_shares, inner_shares, st.booleans())
def test_lemma_6_closer_strong_rates_send_more_weak_bits(link, factor, length, closeness, rising):
    lengths, powers = np.array([length, 1 - length]), [link.power, link.power * factor]
    strong = link.h1(link.power, 0) * np.array([0.2, 0.9] if rising else [0.9, 0.2])
    closer = strong + closeness * (lengths @ strong - strong)
    before, after = (lengths @ channel.h2(powers, rates, link.noise, BANDWIDTH) for rates in (strong, closer))
    assert after > before


@pytest.mark.parametrize("rate", [2.0, 50.0, 1e6])
def test_outside_the_region_the_rate_is_negative(rate):
    link = Link((1, 4), 8)
    assert link.h1(8, rate) < 0
    assert link.h2(8, rate) < 0


def test_nan_is_passed_on():
    link = Link((1, 4), 8)
    assert np.isnan([link.g(np.nan, 1), link.h1(np.nan, 1), link.h1(8, np.nan), link.h2(8, np.nan)]).all()


def test_users_come_in_any_order_and_number():
    np.testing.assert_allclose(channel.layer_powers([1, 1, 1], [4, 1, 9], 1), [5, 1, 15])
    assert channel.h1(6, 1, [4, 1], 1) == pytest.approx(1)
    assert channel.h2(6, 1, [4, 1], 1) == pytest.approx(1)


def test_equal_users_share_one_rate():
    assert channel.g([1, 2], [3, 3], 1) == pytest.approx(channel.g([3], [3], 1))


def test_each_segment_may_have_its_own_order_of_users():
    np.testing.assert_allclose(channel.g([[2, 2], [1, 1]], [[1, 4], [4, 1]], 1), [10, 16])


def test_an_impossible_rate_needs_infinite_power_even_beside_a_silent_user():
    assert channel.g([1e6, 0], [1, 4], 1) == np.inf
