"""FlowRight on a user's region: the same algorithms, so on the Gaussian one the same answers."""

import numpy as np
import pytest

import bcopt
from bcopt.solvers import flowright
from tests.regions import Formula, gaussian, on
from tests.solvers.flowright.examples import assert_optimal
from tests.support import small

GAUSSIAN = bcopt.Region(gaussian)


@pytest.mark.parametrize("literal", [False, True])
@pytest.mark.parametrize(
    "changes",
    [
        {"energies": [12, 2, 9], "bits": [6, 2]},
        {"energies": [8, 8, 16], "bits": [4, 3]},
        {"bits": [4, 0]},
        {"bits": [0, 2]},
        {"times": [1, 2, 3], "energies": [7, 0, 7]},
        {"energies": [15, 1, 0], "bits": [8, 2]},
        {"bits": [16, 1]},
        {"bits": [1e-3, 1e-3]},
    ],
    ids=str,
)
def test_the_gaussian_channel_as_a_region_has_its_known_optimum(changes, literal):
    assert_optimal(small(**changes), flowright.run(on(GAUSSIAN, **changes), literal=literal).schedule)


def test_the_papers_example_takes_the_same_sweeps_as_a_region():
    paper = bcopt.load("paper")
    (strong, weak), nats = paper.noise_levels, np.log(2) / paper.bandwidth

    def g(r1, r2, m):
        return strong * m.exp(nats * (r1 + r2)) + (weak - strong) * m.exp(nats * r2) - weak

    problem = on(g, times=paper.times, energies=paper.energies, bits=paper.bits)
    own, built_in = (flowright.attempt(each).history for each in (problem, paper))
    np.testing.assert_allclose(own[:80], built_in[:80], rtol=1e-10)


def test_given_hs_are_called_and_change_nothing():
    calls = []

    def h1(power, rate):
        calls.append("h1")
        return bcopt.channel.h1(power, rate, [1, 4], 1)

    def h2(power, rate):
        calls.append("h2")
        return bcopt.channel.h2(power, rate, [1, 4], 1)

    problem = on(bcopt.Region(gaussian, h1, h2))
    assert flowright.declines(problem) is None
    calls.clear()
    assert_optimal(small(), flowright.attempt(problem).schedule())
    assert set(calls) == {"h1", "h2"}


def test_a_region_without_a_linear_part():
    problem = on(lambda r1, r2, m: (r2 + r1**2) ** 2, times=[0], energies=[2], bits=[0, 4])
    assert flowright.solve(problem).completion_time == pytest.approx(8, rel=1e-12)


def test_the_energy_floor_comes_from_the_slopes_at_rest():
    with pytest.raises(bcopt.InfeasibleError) as caught:
        flowright.solve(on(Formula(), bits=[40, 1]))
    assert caught.value.missing_energy == pytest.approx(7, rel=1e-6)


@pytest.mark.parametrize("margin", [-1e-7, 0, 1e-7])
def test_the_rounding_of_g_is_not_taken_for_free_bits(margin):
    """Below 1e-16 bit/s this g is exactly 0, so any energy would seem to be enough."""
    with pytest.raises(bcopt.InconclusiveError):
        flowright.solve(on(GAUSSIAN, times=[0], energies=[8 * np.log(2) * (1 + margin)]))


def test_beyond_the_budget_the_accelerated_form_answers(monkeypatch):
    monkeypatch.setattr(flowright.budget, "CHECK_STEPS", 10_000)
    changes = {"times": [0, 1, 1 + 1e-6], "energies": [12, 1e-6, 2]}
    solution = flowright.attempt(on(GAUSSIAN, **changes))
    assert solution.details["form"] == "accelerated"
    assert_optimal(small(**changes), solution.schedule())
