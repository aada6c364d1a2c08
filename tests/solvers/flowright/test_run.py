"""`run` and `solve` from outside: right answers, Theorem 3, and honest refusals."""

import numpy as np
import pytest
from hypothesis import given

import bcopt
from bcopt.judge.distance import distance
from bcopt.model import floor
from bcopt.solvers import flowright
from bcopt.strategies import problems
from bcopt.suites import generate
from tests.solvers.flowright.examples import assert_optimal, small

FEASIBLE_FAMILIES = [family for family in generate.BASE_FAMILIES if family != "infeasible"]
wide = problems(min_snr=1e-6, max_snr=1e9, spacing_ratio=1e6)
# The literal sweep needs about as many sweeps as the longest epoch has of the shortest.
even = problems(min_snr=1e-6, max_snr=1e9, spacing_ratio=5, max_harvests=8)


def assert_time_never_rises(run):
    times = np.array([run.initial_bound, *run.history])
    assert len(run.history) == run.sweeps
    assert np.all(np.diff(times) <= 1e-13 * times[1:])
    assert times[-1] == pytest.approx(run.schedule.completion_time, rel=1e-15, abs=0)


@given(wide)
def test_the_accelerated_form_is_optimal_and_t_never_rises(problem):
    run = flowright.run(problem)
    assert_optimal(problem, run.schedule)
    assert_time_never_rises(run)


@given(even)
def test_the_literal_form_gives_the_same_schedule_and_t_never_rises(problem):
    run, accelerated = flowright.run(problem, literal=True), flowright.solve(problem)
    assert run.schedule.completion_time == pytest.approx(accelerated.completion_time, rel=1e-9, abs=0)
    assert distance(problem, run.schedule, accelerated, tolerance=1e-9) < 1e-6
    assert_time_never_rises(run)


def test_theorem_3_t_falls_strictly_until_it_has_converged():
    run = flowright.run(bcopt.load("paper"), literal=True)
    assert np.all(np.diff([run.initial_bound, *run.history[:70]]) < 0)


@pytest.mark.parametrize("family", FEASIBLE_FAMILIES)
def test_seeded_problems_far_beyond_the_promised_range(family):
    recipe = generate.Recipe(users=(2, 2), snr=(1e-12, 1e15), spacing_ratio=1e9)
    for index in range(8):
        problem = generate.seeded(family, 0, index, recipe)
        assert_optimal(problem, flowright.solve(problem))


@pytest.mark.parametrize("literal", [False, True])
@pytest.mark.parametrize(
    ("name", "time"),
    [
        ("solar-week", 558871.1560734672),
        ("late-first-harvest", 2.1960945774963094),
        ("weak-user-first", 5.007795359609267),
        ("equal-gains", 2.078373038276061),
    ],
)
def test_reference_cases(name, time, literal):
    schedule = flowright.run(bcopt.load(name), literal=literal).schedule
    assert schedule.completion_time == pytest.approx(time, rel=1e-9)


@pytest.mark.parametrize("delay", [-1e-9, -1e-15, 0, 1e-15, 1e-12, 1e-9])
def test_finishing_about_when_a_huge_harvest_comes(delay):
    problem = small([0, 1 - delay], [6, 1e9], [1, 1])
    assert_optimal(problem, flowright.solve(problem))


@pytest.mark.parametrize("bits", [[4, 1e-12], [1e-12, 2]])
def test_one_user_with_next_to_no_bits(bits):
    problem = small([0, 1, 2], [1, 3, 9], bits)
    assert_optimal(problem, flowright.solve(problem))


def test_a_year_of_days_and_nights_agrees_with_the_proof():
    hours = np.arange(8760)
    light = np.maximum(np.sin(hours * np.pi / 12), 0) * (1.2 - np.cos(hours * np.pi / 4380))
    clouds = np.random.default_rng(0).uniform(0.2, 1, len(hours))
    problem = bcopt.load("paper").replace(
        times=3600 * hours, energies=200 * light * clouds, bits=[3.5e11, 4e10]
    )
    report = bcopt.check(problem, methods=["flowright"])
    assert report.verdict == "agree"
    assert report.schedule.completion_time > 3600 * 6000


@given(problems(feasible=False))
def test_below_the_floor_is_infeasible(problem):
    with pytest.raises(bcopt.InfeasibleError) as caught:
        flowright.solve(problem)
    missing = floor.energy_floor(problem) - problem.energies.sum()
    assert caught.value.missing_energy == pytest.approx(missing, rel=1e-6, abs=0)


def test_no_bits_take_no_time():
    run = flowright.run(small([0], [0], [0, 0]))
    assert (run.schedule.completion_time, run.initial_bound, run.sweeps, len(run.history)) == (0, 0, 0, 0)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("three-users", "not 3"), ("battery", "battery"), ("arrivals", "arrivals"), ("fading", "fading")],
)
def test_other_problems_are_unsupported(name, cause):
    with pytest.raises(bcopt.UnsupportedError, match=cause):
        flowright.solve(bcopt.load(name))


@pytest.mark.parametrize(("literal", "budget"), [(False, 0), (False, 1), (True, 0), (True, 1), (True, 59)])
def test_an_exhausted_budget_is_inconclusive(literal, budget):
    with pytest.raises(bcopt.InconclusiveError, match=f"after {budget} sweep"):
        flowright.run(bcopt.load("paper"), literal=literal, max_sweeps=budget)


def test_the_default_budget_is_finite(monkeypatch):
    monkeypatch.setattr(flowright.budget, "DEFAULT_STEPS", 2000)
    with pytest.raises(bcopt.InconclusiveError, match="the residual is"):
        flowright.run(bcopt.load("paper"), literal=True)


@pytest.mark.parametrize("literal", [False, True])
def test_a_budget_that_suffices_changes_nothing(literal):
    problem = bcopt.load("paper")
    run = flowright.run(problem, literal=literal)
    for budget in (run.sweeps, np.int64(run.sweeps), 10**30):
        assert flowright.run(problem, literal=literal, max_sweeps=budget).schedule == run.schedule


@pytest.mark.parametrize("budget", [-1, 2.5, "3", True])
def test_a_budget_must_be_a_whole_number(budget):
    with pytest.raises(bcopt.InputError, match="max_sweeps"):
        flowright.run(bcopt.load("paper"), max_sweeps=budget)


@pytest.mark.parametrize(
    "problem",
    [small([0], [1], [1e-300, 1e-300]), small([0], [1e300], [1, 1], noise_power=1e-100)],
)
def test_magnitudes_beyond_a_float_are_inconclusive(problem):
    with pytest.raises(bcopt.InconclusiveError):
        flowright.solve(problem)


def test_the_history_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        flowright.run(bcopt.load("paper")).history[0] = 0
