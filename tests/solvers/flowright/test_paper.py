"""What the paper reports: its worked example, and about n² sweeps."""

import numpy as np
import pytest

import bcopt
from bcopt.solvers import flowright
from tests import as_printed
from tests.solvers.flowright.examples import small

HOUR = 3600
PAPER = bcopt.load("paper")


def sweeps_by_the_papers_rule(problem, run):
    """The first sweep that moves T by less than 1e-9 of the mean epoch."""
    gains = -np.diff([run.initial_bound, *run.history])
    return int(np.flatnonzero(gains < 1e-9 * np.diff(problem.times).mean())[0]) + 1


@pytest.mark.parametrize("literal", [False, True])
def test_the_worked_example(literal):
    run = flowright.run(PAPER, literal=literal)
    schedule = run.schedule
    assert round(run.initial_bound / HOUR, 2) == 20.08
    assert schedule.completion_time == pytest.approx(69117.22544968541, rel=1e-12)
    assert (schedule.durations / HOUR).round(2).tolist() == [5, 2, 2, 4, 6.2]
    assert (schedule.powers * 1e3).round(2).tolist() == [1.11, 2.78, 5.56, 15.28, 23.30]
    segments = np.searchsorted(schedule.starts, PAPER.times[:11], side="right") - 1
    printed = [[1.6, 0], [1.6, 0], [4.0, 0], [7.8, 0], *[[18.7, 0.6]] * 3, *[[18.7, 4.1]] * 4]
    assert (schedule.rates.T[segments] / 1e3).round(1).tolist() == printed
    assert not schedule.rates[1, :3].any()


def test_the_papers_rule_stops_after_52_sweeps():
    run = flowright.run(PAPER, literal=True)
    assert sweeps_by_the_papers_rule(PAPER, run) == 52
    _, printed = as_printed.run(PAPER, epsilon=1e-12, stop=1e-9 * np.diff(PAPER.times).mean())
    assert len(printed) == 1 + 52
    np.testing.assert_allclose([run.initial_bound, *run.history[:52]], printed, rtol=1e-11)


def test_the_residual_takes_124_sweeps_and_does_not_wait_for_weak_data_to_underflow():
    assert flowright.run(PAPER, literal=True).sweeps == pytest.approx(124, abs=2)


def test_the_accelerated_form_takes_two_sweeps():
    assert flowright.run(PAPER).sweeps == 2


def test_literal_sweeps_grow_as_the_square_of_the_harvests():
    sizes, counts = [10, 20, 40, 80], []
    for size in sizes:
        problem = small(np.arange(size), np.linspace(12, 4, size), [1.5 * size, 0.4 * size])
        counts.append(sweeps_by_the_papers_rule(problem, flowright.run(problem, literal=True)))
    assert counts == pytest.approx([32, 110, 429, 1681], rel=0.01)
    exponent = np.polyfit(np.log(sizes), np.log(counts), 1)[0]
    assert exponent == pytest.approx(2, abs=0.2)
