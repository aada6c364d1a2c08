"""Each departure in the FlowRight page: the printed algorithm fails on the example, and ours does not."""

import pytest

import bcopt
from bcopt.judge.distance import distance
from bcopt.solvers import flowright
from tests import as_printed, exact
from tests.solvers.flowright.examples import assert_optimal, small


def optimum(problem):
    """The completion time, once both forms have been found to reach it."""
    for literal in (True, False):
        schedule = flowright.run(problem, literal=literal).schedule
        assert_optimal(problem, schedule)
    return schedule.completion_time


def test_an_empty_epoch_does_not_stop_the_sweeps():
    problem = bcopt.load("zero-harvest")
    _, history = as_printed.run(problem)
    assert [round(time, 4) for time in history] == [5.7108, 5.7108]
    assert round(optimum(problem), 4) == 5.0078


def test_the_start_does_not_run_out_of_energy():
    problem = bcopt.load("greedy-start-fails")
    with pytest.raises(bcopt.InfeasibleError):
        as_printed.solve(problem)
    assert round(optimum(problem), 4) == 7.4621


def test_a_small_move_of_t_does_not_mean_that_t_is_right():
    problem = small([0, 1, 1 + 1e-11], [12, 1e-11, 2], [4, 1])
    _, history = as_printed.run(problem, epsilon=1e-15, stop=1e-9)
    assert [round(time, 4) for time in history] == [3.3110, 3.3110]
    schedule = flowright.solve(problem)
    assert_optimal(problem, schedule)
    assert round(schedule.completion_time, 4) == 1.6919
    with pytest.raises(bcopt.InconclusiveError):
        flowright.run(problem, literal=True, max_sweeps=1000)


def test_t_settles_before_the_schedule():
    problem = small([0, 1, 2], [8, 8, 16], [4, 3])
    printed, _ = as_printed.run(problem, epsilon=1e-13, stop=1e-9)
    best = flowright.solve(problem)
    assert printed.completion_time == pytest.approx(optimum(problem), rel=1e-11)
    assert distance(problem, printed, best) > 2e-6
    assert distance(problem, flowright.run(problem, literal=True).schedule, best) < 1e-9


def test_tolerances_do_not_depend_on_units():
    joules, nanojoules = (small([0], [8 * unit], [2, 1], noise_power=unit) for unit in (1, 1e-9))
    assert round(as_printed.solve(joules).completion_time, 4) == 1.2753
    assert as_printed.solve(nanojoules).completion_time == 1.5
    assert round(optimum(joules), 4) == round(optimum(nanojoules), 4) == 1.2753


def test_the_time_keeps_its_digits_near_the_energy_floor():
    problem = small([0], [4.15888308336], [2, 1])
    printed = as_printed.run(problem, epsilon=0)[0].completion_time
    assert abs(printed / optimum(problem) - 1) > 1e-4


@pytest.mark.parametrize(
    ("slip", "problem", "wrong", "right"),
    [
        ("index", small([0, 1, 2], [8, 4, 1], [4, 1]), 2.0, 1.9637),
        ("energy", small([0, 2], [16, 4], [8, 1]), 4.8465, 3.4329),
        ("capital", small([0, 1, 2], [1, 1, 8], [1, 2]), 3.5950, 3.0717),
        ("dropped", small([0, 1], [1, 8], [2, 1]), 2.0, 1.6933),
    ],
)
def test_slips_of_the_pseudo_code(slip, problem, wrong, right):
    assert round(as_printed.run(problem, slip=slip, max_sweeps=100)[0].completion_time, 4) == wrong
    assert round(as_printed.solve(problem).completion_time, 4) == right
    assert round(optimum(problem), 4) == right


@pytest.mark.parametrize(
    "problem",
    [
        pytest.param(small([0, 1], [1, 8], [0, 1]), id="no bits for the stronger user"),
        pytest.param(small([0, 1], [1, 8], [2, 0]), id="no bits for the weaker user"),
        pytest.param(small([0, 1], [1, 8], [2], gains=[1]), id="one user"),
        pytest.param(small([0, 1], [1, 8], [2, 1], gains=[1, 1]), id="equal gains"),
        pytest.param(small([0, 1], [1, 8], [1, 2], gains=[0.25, 1]), id="weaker user first"),
        pytest.param(small([1], [8], [2, 1]), id="late first harvest"),
        pytest.param(small([0, 1], [0, 8], [2, 1]), id="empty first harvest"),
    ],
)
def test_problems_that_the_paper_leaves_out(problem):
    assert optimum(problem) == pytest.approx(float(exact.completion_time(problem)), rel=1e-12)


def test_the_printed_algorithm_keeps_the_order_of_the_users():
    problem = small([1, 2], [1, 8], [1, 2], gains=[0.25, 1])
    assert distance(problem, as_printed.solve(problem), flowright.solve(problem)) < 1e-6
