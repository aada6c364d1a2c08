"""The cone program on its own, and what happens when a solver or a guess lets the method down."""

import math

import cvxpy
import numpy as np
import pytest

import bcopt
from bcopt.solvers import convex
from bcopt.solvers.convex import cone, model, newton, starting
from bcopt.solvers.convex.bracket import Bracket
from bcopt.solvers.convex.conditions import Conditions
from bcopt.suites import generate
from tests.solvers.convex.examples import two_users

PAPER_TIME = 69117.22544968541


@pytest.fixture(autouse=True)
def _quiet_floats():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize("few_users", [0, cone.FEW_USERS])
@pytest.mark.parametrize("case", ["paper", "three-users", "battery", "fading", "arrivals"])
def test_the_cone_program_alone_finds_the_share_and_the_prices(monkeypatch, case, few_users):
    problem = bcopt.load(case)
    program = model.build(problem, convex.search(problem).deadline)
    monkeypatch.setattr(cone, "FEW_USERS", few_users)
    plan = next(cone.plans(program))
    assert plan.share * program.share_unit == pytest.approx(1, rel=1e-6)
    point = starting.near(Conditions(program), plan)
    assert point.slacks @ point.forces < 1e-2 * plan.share


def test_the_second_solver_takes_over(monkeypatch):
    solve, used = cvxpy.Problem.solve, []

    def without_clarabel(self, *, solver, **settings):
        if solver == "CLARABEL":
            raise cvxpy.SolverError
        used.append(solver)
        return solve(self, solver=solver, **settings)

    monkeypatch.setattr(cvxpy.Problem, "solve", without_clarabel)
    program = model.build(bcopt.load("paper"), PAPER_TIME)
    assert next(cone.plans(program)).share * program.share_unit == pytest.approx(1, rel=1e-2)
    assert convex.solve(bcopt.load("paper")).completion_time == pytest.approx(PAPER_TIME, rel=1e-12)
    assert set(used) == {"SCS"}


@pytest.mark.parametrize("factor", [0.87, 1.13, -1, math.nan])
def test_a_wrong_cone_answer_is_not_believed(monkeypatch, factor):
    plans = cone.plans

    def wrong(program):
        return (plan._replace(share=plan.share * factor, sent=plan.sent * factor) for plan in plans(program))

    monkeypatch.setattr(cone, "plans", wrong)
    assert convex.solve(two_users(gains=[1, 1], bits=[1, 1])).completion_time == pytest.approx(1, rel=1e-12)


def test_steps_that_do_not_converge_are_inconclusive(monkeypatch):
    monkeypatch.setattr(newton, "MAX_STEPS", 1)
    with pytest.raises(bcopt.InconclusiveError, match="did not converge"):
        convex.solve(bcopt.load("paper"))


def test_bisection_needs_no_guesses(monkeypatch):
    monkeypatch.setattr(Bracket, "_interpolated", lambda _: None)
    monkeypatch.setattr(Bracket, "_forecast", lambda *_: None)
    assert convex.solve(bcopt.load("paper")).completion_time == pytest.approx(PAPER_TIME, rel=1e-12)


def test_a_failing_solver_writes_nothing_to_standard_output(capfd):
    with pytest.raises(bcopt.InconclusiveError):
        convex.allocate(two_users(times=[0, 1e-300, 1]), 1e-12)
    assert capfd.readouterr().out == ""


def test_the_rounding_of_many_users_does_not_keep_the_steps_going():
    problem = generate.seeded("nights", 1, 0, generate.Recipe(users=(20, 64)))
    lower, upper = bcopt.certify(problem).enclosure
    assert lower * (1 - 1e-9) <= convex.solve(problem).completion_time <= upper * (1 + 1e-9)


def test_a_program_too_large_for_memory_is_refused():
    times = np.arange(5000.0)
    problem = two_users(times=times, energies=times + 1, gains=np.linspace(1, 2, 64), bits=np.ones(64))
    with pytest.raises(bcopt.InconclusiveError, match="memory"):
        convex.allocate(problem, 5000)
