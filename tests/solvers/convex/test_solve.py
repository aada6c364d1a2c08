"""Completion times, held against known values, closed forms and checked proofs."""

import math

import numpy as np
import pytest

import bcopt
from bcopt.solvers import convex
from bcopt.suites import generate
from tests.solvers.convex.examples import by, checked, one_user, two_users

FLOOR = 6 * math.log(2)  # of two_users: ln 2 * (1 * 2 + 4 * 1)


@pytest.mark.parametrize(
    ("case", "time", "tolerance"),
    [
        ("paper", 69117.22544968541, 1e-12),
        ("solar-week", 558871.1560734672, 1e-12),
        ("zero-harvest", 5.007795359609267, 1e-12),
        ("greedy-start-fails", 7.462052302776271, 1e-12),
        ("late-first-harvest", 2.1960945774963094, 1e-12),
        ("weak-user-first", 5.007795359609267, 1e-12),
        ("equal-gains", 2.078373038276061, 1e-12),
        ("three-users", 13.164196484803504, 1e-12),
        ("battery", 6.714137, 1e-7),
        ("fading", 5.265461, 1e-7),
        ("arrivals", 12.90273, 4e-7),
    ],
)
def test_known_completion_times(case, time, tolerance):
    assert convex.solve(bcopt.load(case)).completion_time == pytest.approx(time, rel=tolerance)


@pytest.mark.parametrize("snr", [1e-6, 1e-3, 1, 1e6, 1e9])
@pytest.mark.parametrize(("second", "watt"), [(1, 1), (1e-9, 1e-15), (1e7, 1e5)])
def test_one_epoch_at_any_snr_in_any_units(snr, second, watt):
    bits = math.log1p(snr) / math.log(2)
    problem = one_user(energies=[snr * watt * second], bits=[bits], noise_power=watt, bandwidth=1 / second)
    assert convex.solve(problem).completion_time == pytest.approx(second, rel=1e-8, abs=0)


@pytest.mark.parametrize("family", generate.FAMILIES)
def test_seeded_problems_meet_their_proofs(family):
    report = checked(generate.seeded(family, 0, 1))
    proof = report.certificate
    assert (proof.status == "infeasible") == (report.schedule is None)
    if proof.status == "optimal" and proof.conditioning < 1e3:
        assert report.runs[0].error <= 1e-9
        assert proof.width <= 1e-7


@pytest.mark.parametrize(("family", "users"), [("plain", 64), ("combined", 9)])
def test_many_users(family, users):
    problem = generate.seeded(family, 0, 0, generate.Recipe(users=(users, users), harvests=(3, 3)))
    assert checked(problem).schedule.rates.shape[0] == users


def test_energy_is_carried_across_a_fade():
    problem = one_user(energies=[2], fading={"times": [1, 2], "gains": [[0.1, 1]]})
    schedule = convex.solve(problem)
    assert schedule.completion_time == pytest.approx(3, rel=1e-12)
    np.testing.assert_allclose(schedule.powers, [1, 0, 1], atol=1e-10)


def test_what_overflows_the_battery_is_lost():
    assert convex.solve(one_user(energies=[100], battery=3)).completion_time == pytest.approx(1, rel=1e-12)


def test_no_bit_leaves_before_it_arrives():
    schedule = convex.solve(one_user(bits=[0], arrivals={"times": [5], "bits": [[2]]}))
    assert schedule.completion_time == pytest.approx(6, rel=1e-12)
    assert not schedule.rates[:, schedule.starts < 5].any()


@pytest.mark.parametrize("late_bits", [1e-14, 1e-20, 1e-250])
def test_an_arrival_below_the_rounding_of_the_total_is_still_sent(late_bits):
    problem = two_users(bits=[0.5, 0.5], arrivals={"times": [1.5], "bits": [[0.5], [late_bits]]})
    report = checked(problem)
    schedule = report.schedule
    assert schedule.rates[1, -1] * (schedule.completion_time - 1.5) >= late_bits * (1 - 1e-12)
    assert report.certificate.width < 1e-10


@pytest.mark.parametrize(
    "changes",
    [
        {"gains": [1, 1]},
        {"gains": [1, 1 + 2**-52]},
        {"gains": [1, 1 - 1e-9]},
        {"gains": [1, 1 + 2**-52], "fading": {"times": [1], "gains": [[0.5], [2]]}},
        {"bits": [2, 0]},
        {"bits": [1e-200, 1e-200]},
        {"times": [0, 1, 1 + 2**-51]},
        {"times": [1e9, 1e9 + 1, 1e9 + 2]},
        {"energies": [1e-30, 1e-20, 9]},
        {"arrivals": {"times": [1e15], "bits": [[0.01], [0]]}},
        {"bits": [20, 10], "fading": {"times": [1e6], "gains": [[1e6], [1e6]]}},
    ],
    ids=str,
)
def test_ties_and_extremes_meet_their_proofs(changes):
    assert checked(two_users(**changes)).schedule is not None


def test_a_millionth_above_the_energy_floor_meets_its_proof():
    problem = two_users(energies=[FLOOR * (1 + 1e-6), 0, 0])
    lower, upper = bcopt.certify(problem).enclosure
    assert lower * (1 - 1e-8) <= convex.solve(problem).completion_time <= upper * (1 + 1e-8)


def test_no_bits_take_no_time():
    assert convex.solve(two_users(bits=[0, 0])).completion_time == 0


@pytest.mark.parametrize(
    ("problem", "share"),
    [
        (two_users(energies=[0, 0, 0]), 0),
        (two_users(energies=[FLOOR / 2, 0, 0]), 0.5),
        (one_user(battery=1, bits=[0], arrivals={"times": [7], "bits": [[2]]}), 0.5 / math.log(2)),
        (one_user(bits=[4], fading={"times": [1], "gains": [[1e-12]]}), 0.5),
    ],
)
def test_an_infeasible_problem_tells_the_share_that_can_be_sent(problem, share):
    with pytest.raises(bcopt.InfeasibleError) as caught:
        convex.solve(problem)
    assert caught.value.share == pytest.approx(share, rel=1e-9)


def test_a_fade_makes_a_problem_infeasible_above_the_energy_floor():
    problem = bcopt.load("fading").replace(fading={"times": [2, 3], "gains": [[0.2, 0.1], [0.9, 0.05]]})
    with pytest.raises(bcopt.InfeasibleError, match=r"only 82\.9"):
        convex.solve(problem)
    assert checked(problem).certificate.status == "infeasible"


def test_a_share_just_short_of_all_is_not_shown_as_all():
    with pytest.raises(bcopt.InfeasibleError, match=r"only 99\.9999"):
        convex.solve(two_users(energies=[FLOOR * (1 - 1e-12), 0, 0]))


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"energies": [FLOOR * (1 + 1e-11), 0, 0]}, "less than rounding"),
        ({"bits": [2, 1e-15]}, "move the schedule"),  # the weak user's bits fit in 1e-17 s after a harvest
        ({"bits": [1e-100, 1]}, "too far apart"),
        ({"energies": [1e-300, 1, 9]}, "too far apart"),
    ],
)
def test_what_floats_cannot_decide_is_inconclusive(changes, reason):
    with pytest.raises(bcopt.InconclusiveError, match=reason):
        convex.solve(two_users(**changes))


def test_the_free_split_of_tied_users_casts_no_doubt_on_their_neighbour():
    problem = two_users(energies=[1e7, 3e7, 7e7], gains=[1, 1 - 1e-7, 1 - 1e-7 - 2e-15], bits=[1, 5, 1])
    problem = problem.with_share(convex.search(by(2.6, problem)).share)
    assert bcopt.check(problem, methods=["convex", "direct"]).verdict == "agree"
