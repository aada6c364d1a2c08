"""The searches for the prices and for the time. The checker is the oracle."""

import numpy as np
import pytest

import bcopt
from bcopt.proof.prover import prove
from bcopt.solvers import direct
from bcopt.solvers.methods import METHODS
from bcopt.suites import generate
from bcopt.verification import Verifier
from tests.support import small


def assert_proved(problem):
    solution = METHODS["direct"].attempt(problem)
    proof = prove(problem, METHODS["direct"], solution.allocation)
    assert (proof.status == "infeasible") == isinstance(solution.answer, bcopt.InfeasibleError)
    if proof.status != "infeasible":
        assert proof.width < 1e-10 * max((proof.conditioning or 1) / 1e3, 1)
        assert Verifier(problem, proof).verify(solution.answer, 1e-8).outcome == "optimal"


def unit(*, fading, **keys):
    """Slots of one second, and whole numbers, so that much is tied."""
    times, users = np.arange(len(fading[0])), len(fading)
    fading = {"times": times, "gains": fading}
    return bcopt.Problem(times=times, fading=fading, bandwidth=1, noise_power=1, gains=[1] * users, **keys)


@pytest.mark.parametrize("users", [(1, 1), (2, 4)])
@pytest.mark.parametrize("family", generate.NEW_FAMILIES)
def test_random_problems_are_proved(family, users):
    problems = (generate.seeded(family, 7, index, generate.Recipe(users=users)) for index in range(4))
    for problem in problems:
        if direct.declines(problem):
            with pytest.raises(bcopt.UnsupportedError, match="only for one user"):
                direct.solve(problem)
        else:
            assert_proved(problem)


@pytest.mark.parametrize(
    ("keys", "time"),
    [
        ({"peak_power": 4}, 3.073190),
        ({"fading": {"times": [9], "gains": [[1], [1]]}}, 2.48852623550915),
    ],
)
def test_known_times(keys, time):
    problem = small(times=[0, 1, 2], energies=[1, 4, 9], gains=[1, 0.25], bits=[4, 1], **keys)
    assert direct.solve(problem).completion_time == pytest.approx(time, rel=2e-7)


LIMITED = {"goal": "throughput", "deadline": 3}
HARD = {
    "users who tie": unit(fading=[[1, 2, 1]] * 3, energies=[4, 1, 3], bits=[1, 2, 0.5]),
    "gains a hair apart": unit(fading=[[1, 2], [1 + 1e-9, 2 - 1e-9]], energies=[4, 3], bits=[1, 2]),
    "a price of 0": unit(fading=[[1, 0], [0, 1]], energies=[9, 9], bits=[0.1, 2], peak_power=1),
    "bits decades apart": unit(fading=[[1, 3], [2, 0.5]], energies=[5, 5], bits=[3, 1e-9]),
    "never enough": unit(fading=[[1, 0], [1, 1]], energies=[1, 50], bits=[2, 1]),
    "a user never heard": unit(
        fading=[[1, 0], [1, 1]], energies=[0, 3], bits=[1, 1], goal="share", deadline=2
    ),
    "all is sent": unit(fading=[[1, 2], [2, 1]], energies=[9, 9], bits=[1, 1], **LIMITED),
    "all is sent but to one": unit(
        fading=[[1, 0], [1, 1], [1, 1]], energies=[0, 3], bits=[0.5] * 3, **LIMITED
    ),
    "data beyond reach": unit(
        fading=[[1, 2], [2, 1]], energies=[2, 2], bits=[1e15, 1], weights=[1, 5], **LIMITED
    ),
    "no weight": unit(fading=[[1, 2], [2, 1]], energies=[2, 2], weights=[0, 0], **LIMITED),
    "dry before an outage": unit(fading=[[1, 0]], energies=[9, 1], bits=[1], **LIMITED),
    "spilling while dry": unit(
        fading=[[1, 2, 1]], energies=[4, 4, 1], bits=[0.5], battery=4, arrivals={"times": [2], "bits": [[4]]}
    ),
    "a step under one float": generate.seeded("combined", 1, 1),
}


@pytest.mark.parametrize("name", HARD)
def test_ties_and_degenerate_prices(name):
    assert_proved(HARD[name])


def test_the_time_is_the_first_at_which_the_share_levels_off_at_one():
    problem = unit(fading=[[1, 0], [0, 2]], energies=[4, 2], bits=[1, 2], peak_power=1)
    assert direct.solve(problem).completion_time == pytest.approx(1 + 2 / np.log2(3), rel=1e-12)
    modes = {"snr": [1, 3], "rates": [1, 2]}
    assert direct.solve(unit(fading=[[1]], energies=[4], bits=[4], modes=modes)).completion_time == 4


def test_a_burst_that_the_clock_cannot_time_is_inconclusive():
    problem = bcopt.slots(energies=[0, 1], slot=[1e9, 2], circuit_power=1)
    with pytest.raises(bcopt.InconclusiveError, match="clock"):
        direct.solve(problem)


def test_a_time_that_rounding_decides_is_inconclusive():
    with pytest.raises(bcopt.InconclusiveError):
        direct.solve(unit(fading=[[2, 1]], energies=[0, np.log(2) * (1 + 1e-9)], bits=[1]))


@pytest.mark.parametrize(
    "keys", [{}, {"peak_power": 3.5}, {"goal": "share", "deadline": 9000.5, "final_charge": 900}]
)
def test_many_corners_give_what_the_tunnel_gives(keys):
    energies = np.linspace(1, 4, 12_000) + np.random.default_rng(0).uniform(0, 4e-4, 12_000)
    for bits in ([5e3, 2e3], [9e3, 4e3]):
        problem = small(times=np.arange(12_000), energies=energies, bits=bits, **keys)
        hull, tunnel = (direct.search(problem.replace(battery=battery)) for battery in (None, 1e9))
        assert (hull.deadline, hull.share) == pytest.approx((tunnel.deadline, tunnel.share), rel=1e-13)
