"""cvxpy decides: its bracket, what it cannot decide, and faults on either side of the polish."""

import math

import cvxpy
import numpy as np
import pytest

import bcopt
from bcopt.solvers import convex
from bcopt.solvers.convex import completion, cone, decision, formulation, model
from bcopt.solvers.convex.trial import Trial
from tests.solvers.convex.examples import by, checked, one_user, two_users

PAPER_TIME = 69117.22544968541


@pytest.fixture(autouse=True)
def _quiet_floats():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize(
    ("problem", "value"),
    [
        (bcopt.load("paper"), PAPER_TIME),
        (bcopt.load("solar-week"), 558871.1560734672),
        (bcopt.slots(energies=[2, 3, 0]), 3 * math.log2(8 / 3)),
        (by(1, one_user()), 1),
        (one_user(gains=[1] * 10, bits=[0.2] * 10), 1),
        (by(2, one_user(energies=[8], bits=[1], arrivals={"times": [1], "bits": [[1]]})), 1),
    ],
)
def test_the_bracket_is_narrow_and_holds_the_optimum(problem, value):
    details = checked(problem).runs[0].details
    low, high = details["bracket"]
    assert low <= value <= high <= low * (1 + 1e-5)
    assert 1 <= details["solves"] <= 10


def test_the_bracket_owes_nothing_to_the_polish(monkeypatch):
    monkeypatch.setattr(Trial, "__init__", lambda *_: pytest.fail("Newton's steps took part"))
    low, high = decision.of_time(model.build(bcopt.load("paper"), math.inf)).bracket
    assert low < PAPER_TIME < high


def test_infeasibility_is_decided_without_a_bracket():
    solution = convex.attempt(bcopt.load("below-energy-floor"))
    assert (solution.details["decided"], solution.details["bracket"]) == (True, None)
    assert "ruled out" in solution.remark


def test_without_the_solver_the_answer_stands_and_is_said_to_be_undecided(monkeypatch):
    def give_up(*_, **__):
        raise cvxpy.SolverError

    monkeypatch.setattr(cvxpy.Problem, "solve", give_up)
    run = checked(bcopt.load("paper")).runs[0]
    assert run.value == pytest.approx(PAPER_TIME, rel=1e-12)
    assert run.details["bracket"] is None
    assert "did not decide" in run.remark


def test_a_solver_that_stops_short_at_a_high_snr_casts_no_doubt():
    gains = 1e9 * np.array([[1, 0.2, 3, 0.5], [0.3, 2, 0.1, 1], [0.7, 0.7, 1.5, 0.05]])
    checked(bcopt.slots(energies=[5, 0, 1, 2], gains=gains, weights=[1, 1.2, 0.9]))


def plant_in_store(monkeypatch, factor):
    part = formulation.StorePart
    monkeypatch.setattr(formulation, "StorePart", lambda store, drawn: part(store, factor * drawn))


def plant_in_traffic(monkeypatch, factor):
    part = formulation.TrafficPart
    monkeypatch.setattr(formulation, "TrafficPart", lambda traffic, sent: part(traffic, factor * sent))


def plant_in_radio(monkeypatch, factor):
    exponential = cvxpy.ExpCone
    monkeypatch.setattr(cvxpy, "ExpCone", lambda x, y, z: exponential(factor * x, y, z))


@pytest.mark.parametrize("factor", [0.5, 0.999, 1.001, 2])
@pytest.mark.parametrize("plant", [plant_in_store, plant_in_traffic, plant_in_radio])
def test_a_fault_in_the_cvxpy_model_stops_the_agreement(monkeypatch, plant, factor):
    plant(monkeypatch, factor)
    report = bcopt.check(bcopt.load("paper"), methods=["convex", "direct"])
    assert report.verdict == "inconclusive"
    assert "cvxpy" in report.reason


def test_energy_from_the_future_stops_the_agreement(monkeypatch):
    previous = formulation.previous
    monkeypatch.setattr(formulation, "previous", lambda count: previous(count).T)
    assert bcopt.check(bcopt.load("paper")).verdict == "inconclusive"
    with pytest.raises(bcopt.InconclusiveError, match="cvxpy solves its program"):
        convex.solve(by(43200, bcopt.load("paper")))


def test_a_polish_that_leaves_the_bracket_is_doubted(monkeypatch):
    longer = model.build(bcopt.load("paper").with_share(1.001), math.inf)
    monkeypatch.setattr(completion, "polish", lambda *_: completion.find(longer, None, 0.0))
    assert "outside cvxpy's bracket" in convex.attempt(bcopt.load("paper")).doubt


def test_a_polish_that_moves_the_schedule_is_doubted():
    program = model.build(by(3, two_users()), 3)
    decided = decision.of_value(program)
    trial = Trial(program, decided.answer.plan).refine()
    assert decision.doubt(decided, trial) == ""
    shift = 1e-3 * np.array([[1, 0], [-1, 0], [0, 0]])
    trial.plan = trial.plan._replace(activities=trial.plan.activities + shift)
    assert "moved the schedule" in decision.doubt(decided, trial)


@pytest.mark.parametrize(
    "radio", [{}, {"peak_power": 1}, {"circuit_power": 0.3}, {"modes": {"snr": [1], "rates": [1]}}], ids=str
)
def test_the_error_of_any_answer_covers_the_optimum(radio):
    problem = by(3, two_users(battery=2.5, arrivals={"times": [1.5], "bits": [[3], [2]]}, **radio))
    best = Trial(model.build(problem, 3), None).refine()
    random = np.random.default_rng(0)
    for size in (1e-6, 1e-3, 0.3) * 5:
        shaken = [part * (1 + size * random.normal(size=part.shape)) for part in best.plan[1:]]
        answer = cone._measured(best.model, model.Plan(best.plan.value * (1 + size / 10), *shaken))
        assert answer.low < best.value < answer.high
        assert answer.error < 20 * size * best.value
