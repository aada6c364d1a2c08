"""A battery, arrivals and fading: known answers, laws, and the counterexamples of the theorems page."""

import numpy as np
import pytest
from hypothesis import strategies as st

import bcopt
from bcopt.strategies import problems
from tests.support import for_all, small

extended = st.one_of(
    problems(max_users=3, max_harvests=6, battery=bool(k & 1), arrivals=bool(k & 2), fading=bool(k & 4))
    for k in range(1, 8)
)


def time_of(problem, method="auto"):
    try:
        return bcopt.solve(problem, method).completion_time
    except bcopt.InfeasibleError:
        return np.inf


@pytest.mark.parametrize(
    ("name", "time"), [("battery", 6.714137), ("fading", 5.265461), ("arrivals", 12.90273)]
)
def test_known_answers(name, time):
    report = bcopt.check(bcopt.load(name))
    assert report.verdict == "agree"
    assert float(f"{report.schedule.completion_time:.7g}") == time
    assert report.certificate.width <= 1e-7


def test_the_published_powers_with_arrivals():
    schedule = bcopt.solve(bcopt.load("arrivals"))
    powers = schedule.powers[np.searchsorted(schedule.starts, [1, 2.5, 5, 12]) - 1]
    assert powers == pytest.approx([1, 1, 2.8, 5.71], abs=0.005)


def test_fading_can_be_infeasible_above_the_energy_floor():
    problem = bcopt.load("fading").replace(fading={"times": [2, 3], "gains": [[0.2, 0.1], [0.9, 0.05]]})
    with pytest.raises(bcopt.InfeasibleError) as caught:
        bcopt.solve(problem)
    assert caught.value.share == pytest.approx(0.83, abs=0.005)
    assert bcopt.verify(problem, bcopt.certify(problem)).message == "the problem is infeasible"


@for_all(extended)
def test_the_answer_meets_its_proof_and_the_theorems_that_remain(tally, problem):
    report = bcopt.check(problem)
    assert report.verdict != "disagree", report.reason
    if report.verdict == "inconclusive":
        raise bcopt.InconclusiveError(report.reason)
    assert report.certificate.status == "optimal"
    if report.certificate.conditioning <= 1e3:
        tally.bound("certificate width", report.certificate.width, 1e-7)


@for_all(problems(max_users=3, max_harvests=6), st.sampled_from(["battery", "arrivals", "fading"]))
def test_an_idle_extension_leaves_the_base_problem(tally, problem, key):
    base = bcopt.solve(problem)
    times = base.completion_time * np.array([0.3, 0.7, 1.5])
    idle = {
        "battery": 1e6 * problem.energies.sum(),
        "arrivals": {"times": times, "bits": np.zeros((problem.users, 3))},
        "fading": {"times": times, "gains": np.tile(problem.gains[:, None], 3)},
    }
    changed = problem.replace(**{key: idle[key]})
    for method in ["convex", "direct"] if key == "battery" else ["convex"]:
        schedule = bcopt.solve(changed, method)
        tally.bound("T", abs(schedule.completion_time / base.completion_time - 1), 1e-7)
        tally.bound("distance", bcopt.distance(changed, base, schedule), 1e-5)


@for_all(st.one_of(problems(battery=True), problems(battery=True, fading=True)), st.floats(0.3, 1))
def test_a_smaller_battery_never_finishes_sooner(tally, problem, factor):
    smaller = problem.replace(battery=problem.battery * factor)
    tally.bound("gain", 1 - time_of(smaller) / time_of(problem), 2e-7)


@for_all(problems(arrivals=True, max_harvests=6), st.floats(1, 2))
def test_later_data_never_finishes_sooner(tally, problem, factor):
    times, first = np.unique(problem.arrivals.times * factor, return_index=True)
    later = problem.replace(
        arrivals={"times": times, "bits": np.add.reduceat(problem.arrivals.bits, first, 1)}
    )
    tally.bound("gain", 1 - time_of(later) / time_of(problem), 2e-7)


def at(schedule, values, *times):
    return values[..., np.searchsorted(schedule.starts, times, side="right") - 1]


def checked(problem):
    report = bcopt.check(problem)
    assert report.verdict == "agree", report.reason
    return report.schedule


def test_with_a_battery_power_falls_and_a_user_finishes_early():
    schedule = checked(small(times=[0, 1, 9], energies=[8, 8, 1], bits=[9, 0.5], battery=8))
    assert at(schedule, schedule.powers, 0.5, 1.5)[0] == pytest.approx(8)
    assert at(schedule, schedule.powers, 1.5) < 2
    assert at(schedule, schedule.rates, 1.5)[1] == 0 == schedule.rates[1, -1]


def test_with_arrivals_power_rises_with_energy_in_store():
    problem = small(times=[0], energies=[8], gains=[1], bits=[1], arrivals={"times": [1], "bits": [[3]]})
    schedule = checked(problem)
    assert schedule.completion_time == pytest.approx(2)
    assert at(schedule, schedule.powers, 0.5, 1.5) == pytest.approx([1, 7])


def test_with_arrivals_the_weak_users_rate_falls_and_it_finishes_early():
    problem = small(times=[0], energies=[11], bits=[0, 1], arrivals={"times": [1], "bits": [[3], [0]]})
    schedule = checked(problem)
    assert schedule.completion_time == pytest.approx(2)
    assert at(schedule, schedule.rates, 0.5, 1.5) == pytest.approx(np.array([[0, 3], [1, 0]]), abs=1e-7)


def test_with_fading_power_falls_and_energy_skips_a_slot():
    fading = {"times": [1, 2], "gains": [[0.1, 1]]}
    schedule = checked(small(times=[0], energies=[2], gains=[1], bits=[2], fading=fading))
    assert schedule.completion_time == pytest.approx(3)
    assert at(schedule, schedule.powers, 0.5, 1.5, 2.5) == pytest.approx([1, 0, 1], abs=1e-7)


def test_with_a_battery_and_arrivals_the_optimum_is_not_unique():
    arrivals = {"times": [2], "bits": [[3]]}
    problem = small(times=[0, 2], energies=[7, 7], gains=[1], bits=[1], battery=7, arrivals=arrivals)
    for early in ([1, 0], [0, 1], [0.5, 0.5]):
        schedule = bcopt.Schedule(completion_time=3, starts=[0, 1, 2], rates=[[*early, 3]])
        assert bcopt.verify(problem, schedule, tolerance=1e-9).outcome == "optimal"
    assert checked(problem).completion_time == pytest.approx(3)


def test_with_arrivals_a_weaker_user_sends_below_the_cap():
    problem = small(times=[0], energies=[13], bits=[1, 1], arrivals={"times": [1], "bits": [[3], [0]]})
    schedule = checked(problem)
    assert schedule.completion_time == pytest.approx(2)
    assert at(schedule, schedule.rates, 0.5, 1.5) == pytest.approx(np.array([[1, 3], [1, 0]]), abs=1e-7)


def test_with_fading_each_user_is_served_while_it_is_strong():
    problem = small(times=[0], energies=[2], bits=[1, 1], fading={"times": [1], "gains": [[0.25], [1]]})
    schedule = checked(problem)
    assert schedule.completion_time == pytest.approx(2)
    assert at(schedule, schedule.rates, 0.5, 1.5) == pytest.approx(np.eye(2), abs=1e-7)
