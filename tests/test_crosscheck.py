import dataclasses
import json

import pytest

import bcopt
from bcopt import crosscheck
from bcopt.solvers.methods import METHODS
from bcopt.solvers.solution import Solution
from tests.support import small


def replace_flowright(monkeypatch, solve):
    monkeypatch.setattr(METHODS["flowright"].load(), "attempt", lambda problem: Solution(solve(problem)))


def raising(error):
    def fail(*arguments, **keywords):
        raise error

    return fail


def test_the_papers_example():
    report = bcopt.check(bcopt.load("paper"))
    assert report.verdict == "agree"
    assert [(run.name, run.status) for run in report.runs] == [(name, "optimal") for name in METHODS]
    assert report.certificate.lower <= 69117.22544968541 <= report.certificate.upper
    assert json.loads(json.dumps(report.to_document(), allow_nan=False))["verdict"] == "agree"


@pytest.mark.parametrize(
    ("wrong", "reason"),
    [
        (lambda problem: bcopt.solve(problem.with_share(1 + 1e-7)), "after the proved optimum"),
        (lambda problem: bcopt.solve(problem.with_share(1 - 1e-7)), "before the proved optimum"),
        (lambda problem: (best := bcopt.solve(problem)).replace(rates=best.rates[::-1]), "fails in segment"),
        (raising(bcopt.InfeasibleError("no")), "proved feasible"),
    ],
)
def test_the_wrong_method_is_named(monkeypatch, wrong, reason):
    replace_flowright(monkeypatch, wrong)
    report = bcopt.check(small(), methods=["flowright", "direct"])
    assert report.verdict == "disagree"
    assert report.reason.startswith("flowright is wrong") and reason in report.reason
    assert report.schedule == bcopt.solve(small())


def test_an_inconclusive_method_makes_the_check_inconclusive(monkeypatch):
    replace_flowright(monkeypatch, raising(bcopt.InconclusiveError("out of sweeps")))
    assert bcopt.check(small(), methods=["flowright", "direct"]).verdict == "inconclusive"


def test_without_a_proof_there_is_no_agreement(monkeypatch):
    monkeypatch.setattr(crosscheck, "best_proof", raising(bcopt.InconclusiveError("too close")))
    report = bcopt.check(small(), methods=["direct"])
    assert report.verdict == "inconclusive" and "too close" in report.reason


def test_when_no_method_applies_there_is_no_agreement():
    assert bcopt.check(bcopt.load("three-users"), methods=["flowright"]).verdict == "inconclusive"


def test_a_slow_method_is_not_run_unless_forced(monkeypatch):
    monkeypatch.setitem(METHODS, "convex", dataclasses.replace(METHODS["convex"], patience=1))
    skipped = bcopt.check(small(), methods=["convex", "direct"]).runs[0]
    assert skipped.status == "not run" and "--force" in skipped.message
    assert bcopt.check(small(), methods=["convex", "direct"], force=True).runs[0].status == "optimal"


def test_the_reason_says_what_the_verdict_rests_on():
    assert (
        "only convex answered, so this rests on the checked proof" in bcopt.check(bcopt.load("fading")).reason
    )


@pytest.mark.parametrize("changes", [{"bits": [0, 0]}, {"energies": [0, 0, 0]}, {"energies": [1, 1, 1]}])
def test_trivial_and_infeasible_problems_agree(changes):
    assert bcopt.check(small(**changes)).verdict == "agree"


def test_an_unknown_method_names_the_nearest():
    with pytest.raises(bcopt.InputError, match="'convex'"):
        bcopt.check(small(), methods=["convx"])
