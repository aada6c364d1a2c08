"""A user's region: h1 and h2 from g, formulas that cannot run, and the test of the four properties."""

import math

import numpy as np
import pytest

import bcopt
from bcopt import channel
from bcopt.testing import assert_region
from tests.regions import BURDENS, COSTS, Formula, gaussian


def known_h2(power, rate):
    return (np.sqrt(1 + 4 * power) - 1) / 2 - rate / 2 - rate**2 / 10


def test_root_finding_gives_the_papers_h1_and_h2():
    region, powers = bcopt.Region(gaussian), np.array([[5.0], [50.0], [5e9]])
    for found, exact in ((region.h1, channel.h1), (region.h2, channel.h2)):
        np.testing.assert_allclose(found(powers, [0, 1]), exact(powers, [0, 1], [1, 4], 1), rtol=1e-13)
    assert region.h2(1, 5) == 0


@pytest.mark.parametrize("h2", [known_h2, lambda power, rate, m: known_h2(m.abs(power), rate)])
def test_a_given_h_is_used_and_its_rounding_is_no_flaw(h2):
    region = bcopt.Region(Formula(), h2=h2)
    assert region.h2(2, 5) == -4
    assert_region(region, strict=True)


@pytest.mark.parametrize(
    ("formulas", "message"),
    [
        ((3,), "g must be a function, not 3"),
        ((gaussian, "h"), "h1 must be a function"),
        ((lambda r1, r2: r1 + r2,), r"g\(r1, r2, m\) raised TypeError"),
        ((lambda r1, r2, m: math.exp(r1),), "raised TypeError with numpy arrays"),
        ((lambda r1, r2, m: m.sum(r1 + r2),), "a real number for each element"),
        ((lambda r1, r2, m: None,), "a real number for each element"),
        ((gaussian, None, lambda power, rate: 1 / 0), r"h2\(P, r\) raised ZeroDivisionError"),
    ],
)
def test_a_formula_that_cannot_run_is_refused_at_once(formulas, message):
    with pytest.raises(bcopt.InputError, match=message):
        bcopt.Region(*formulas)


def test_a_formula_may_change_its_arguments():
    def g(r1, r2, m):
        r1 *= 2
        return r1 + r2

    rates = np.ones(3)
    assert bcopt.Region(g).power(rates, rates).tolist() == [3, 3, 3]
    assert rates.tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    "g",
    [
        gaussian,
        *(Formula(cost, burden, watt=1e-13, rate=1e6) for cost, burden in zip(COSTS, BURDENS, strict=True)),
        Formula("square", "exponential"),
        pytest.param(lambda r1, r2, m: 0.1 * m.exp(r1 + r2) + 0.2 * m.exp(r2) - 0.3, id="g(0, 0) rounds up"),
        pytest.param(
            lambda r1, r2, m: 0.1 * m.exp(r1 + r2) + 0.7 * m.exp(r2) - 0.8, id="g(0, 0) rounds down"
        ),
        pytest.param(lambda r1, r2, m: -m.log(1 - r2 - r1**2), id="the rates have a limit"),
    ],
)
def test_a_sound_region_passes_in_any_units(g):
    assert_region(bcopt.Region(g), strict=True)


@pytest.mark.parametrize(
    ("formulas", "message"),
    [
        ((lambda r1, r2, m: 1 + (r1 + r2) ** 2,), r"Property 1 .* g\(0, 0\) is 1 W"),
        ((Formula(), None, lambda p, r: known_h2(p, r) - 1), "Property 1 .* h2 is negative at P = "),
        ((Formula(), None, lambda p, r: known_h2(p, r) * 1.0001), "the given h2 does not match g at P = "),
        (
            (lambda r1, r2, m: (r1 - r2) ** 2 + (r1 + r2) / 10,),
            "Property 2 .* h2 rises with r at P = 1.037 W",
        ),
        ((lambda r1, r2, m: r1**2,), "Property 2 .* does not rise steadily"),
        ((lambda r1, r2, m: m.ceil(r1 + r2),), "Property 2 .* does not rise steadily"),
        ((lambda r1, r2, m: m.maximum(r1 + r2 - 1, 0) ** 2,), "Property 2 .* g is 0 up to r1 = 1 bit/s"),
        ((lambda r1, r2, m: m.sqrt(r1 + r2),), "Property 3 .* h2 is not concave in P at P = 1.037 W"),
        ((lambda r1, r2, m: (r2 + m.log1p(r1)) ** 2,), "Property 3 .* h2 is not concave in r at P = "),
        ((lambda r1, r2, m: r1**2 + r2**2,), r"Property 4 fails: .* at P = 1.037 W, r = [\d.]+ bit/s$"),
        ((lambda r1, r2, m: gaussian(r1, r2, m) + 1e-5 * r1**2,), "Property 4 fails"),
        ((lambda r1, r2, m: gaussian(r2, r1, m),), "Property 4 fails: .* swap the two users"),
    ],
)
def test_the_property_that_fails_is_named_with_its_place(formulas, message):
    with pytest.raises(AssertionError, match=message):
        assert_region(bcopt.Region(*formulas))


@pytest.mark.parametrize(
    ("g", "variable"),
    [
        (Formula(curvature=0), "r"),
        (Formula(burden="kink", curvature=0), "r"),
        (lambda r1, r2, m: m.maximum(r2 + r1**2, 3 * (r2 + r1**2) - 2), "P"),
        (lambda r1, r2, m: 2 * (r2 + r1**2) - m.log1p(r2 + r1**2), "P"),
    ],
)
def test_a_straight_piece_fails_only_the_strict_test(g, variable):
    region = bcopt.Region(g)
    assert_region(region)
    with pytest.raises(AssertionError, match=f"not strict: h2 is linear in {variable} at"):
        assert_region(region, strict=True)


def test_only_a_region_can_be_asserted():
    with pytest.raises(bcopt.InputError, match=r"must be a bcopt\.Region"):
        assert_region(gaussian)
