"""The main job: run every method that applies, and hold each against the proof, the judge and the others."""

import itertools
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from bcopt.judge import feasibility, theorems
from bcopt.judge.distance import distance
from bcopt.judge.findings import Finding
from bcopt.model.certificate import Certificate
from bcopt.model.errors import InconclusiveError, InfeasibleError, UnsupportedError
from bcopt.model.problem import Problem
from bcopt.model.schedule import NoSchedule, Schedule
from bcopt.proof.prover import certify
from bcopt.solvers.methods import METHODS, Method, default_method, method_named


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


@dataclass(frozen=True)
class MethodRun:
    """One method's answer: "optimal", "infeasible", "inconclusive", "unsupported" or "not run".

    `error` is the relative distance of its time from the proved enclosure, 0 inside it. `faults` says why
    the answer is wrong, if it is.
    """

    name: str
    status: str
    message: str = ""
    seconds: float = 0.0
    schedule: Schedule | None = None
    error: float | None = None
    findings: tuple[Finding, ...] = ()
    faults: tuple[str, ...] = ()

    @property
    def answered(self) -> bool:
        return self.status in ("optimal", "infeasible")

    def to_document(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "status": self.status,
            "message": self.message,
            "seconds": self.seconds,
            "completion_time": None if self.schedule is None else self.schedule.completion_time,
            "error": _finite(self.error),
            "findings": [finding.to_document() for finding in self.findings],
            "faults": list(self.faults),
        }


@dataclass(frozen=True)
class Comparison:
    """Two methods' schedules: the relative gap between their times, and their distance."""

    first: str
    second: str
    time_gap: float
    distance: float
    agree: bool

    def to_document(self) -> dict[str, Any]:
        return vars(self) | {"distance": _finite(self.distance)}


@dataclass(frozen=True)
class Report:
    """The `verdict` ("agree", "disagree" or "inconclusive"), and in `reason` what it rests on."""

    verdict: str
    reason: str
    runs: tuple[MethodRun, ...]
    comparisons: tuple[Comparison, ...]
    certificate: Certificate | None

    @property
    def schedule(self) -> Schedule | None:
        """The schedule of the most accurate method that was not found wrong."""
        sound = [run for run in self.runs if run.schedule is not None and not run.faults]
        sound.sort(key=lambda run: (run.name != "direct", METHODS[run.name].time_tolerance))
        return sound[0].schedule if sound else None

    def to_document(self) -> dict[str, Any]:
        proof, schedule = self.certificate, self.schedule
        names = ("status", "lower", "upper", "width", "conditioning")
        return {
            "format": "bcopt-check/1",
            "verdict": self.verdict,
            "reason": self.reason,
            "completion_time": None if schedule is None else schedule.completion_time,
            "proof": None if proof is None else {name: getattr(proof, name) for name in names},
            "methods": [run.to_document() for run in self.runs],
            "comparisons": [comparison.to_document() for comparison in self.comparisons],
            "schedule": None if schedule is None else schedule.to_document(),
        }


def _run(problem: Problem, method: Method, force: bool) -> MethodRun:
    if not force and (reason := method.too_slow_for(problem)):
        return MethodRun(method.name, "not run", reason)
    solver = method.load()
    if hasattr(solver, "prepare"):
        solver.prepare(problem)  # importing and compiling are no part of the time that is reported
    began = time.perf_counter()
    try:
        schedule = solver.solve(problem)
    except (InfeasibleError, InconclusiveError, UnsupportedError) as error:
        return MethodRun(
            method.name, NoSchedule.from_error(error).status, str(error), time.perf_counter() - began
        )
    return MethodRun(method.name, "optimal", seconds=time.perf_counter() - began, schedule=schedule)


def _judged(problem: Problem, run: MethodRun, certificate: Certificate | None) -> MethodRun:
    method, faults = METHODS[run.name], []
    if certificate is not None and run.answered and run.status != certificate.status:
        proved = "infeasible" if certificate.status == "infeasible" else "feasible"
        faults.append(f"it answers {run.status!r}, but the problem is proved {proved}")
    if (schedule := run.schedule) is not None:
        if certificate is not None and certificate.status == "optimal":
            (lower, upper), end = certificate.enclosure, schedule.completion_time
            error = max(lower - end, end - upper, 0.0) / (upper or 1.0)
            run = replace(run, error=error)
            if error > method.time_tolerance:
                faults.append(
                    f"its time is {error:.2g} {'before' if end < lower else 'after'} the proved optimum"
                )
        replay, findings = feasibility.examine(problem, schedule, method.distance_tolerance)
        run = replace(run, findings=(*findings, *theorems.examine(replay, method.distance_tolerance)))
        # With arrivals only the time is promised: what is sent before one may have no weight in T at all.
        promised = run.findings if problem.arrivals is None else findings
        faults += [str(finding) for finding in promised if finding.fails]
    return replace(run, faults=tuple(faults))


def _comparisons(problem: Problem, runs: Sequence[MethodRun]) -> list[Comparison]:
    comparisons = []
    solved = [(METHODS[run.name], run.schedule) for run in runs if run.schedule is not None]
    for (one, first), (other, second) in itertools.combinations(solved, 2):
        time_tolerance = max(one.time_tolerance, other.time_tolerance)
        early, late = sorted((first.completion_time, second.completion_time))
        gap, apart = (
            (late - early) / (late or 1.0),
            distance(problem, first, second, tolerance=time_tolerance),
        )
        agree = gap <= time_tolerance and apart <= max(one.distance_tolerance, other.distance_tolerance)
        comparisons.append(Comparison(one.name, other.name, gap, apart, agree))
    return comparisons


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _verdict(
    runs: Sequence[MethodRun], comparisons: Sequence[Comparison], proof: Certificate | str
) -> tuple[str, str]:
    """`proof` is the certificate, or the reason that there is none."""
    answered = [run for run in runs if run.answered]
    if wrong := [f"{run.name} is wrong: {run.faults[0]}" for run in runs if run.faults]:
        return "disagree", "; ".join(wrong)
    if apart := [f"{pair.first} and {pair.second} differ" for pair in comparisons if not pair.agree]:
        return "disagree", "; ".join(apart)
    if len({run.status for run in answered}) > 1:
        return "disagree", "the methods differ on whether the problem is feasible"
    if unsure := [run.name for run in runs if run.status == "inconclusive"]:
        return "inconclusive", f"{_listed(unsure)} could not reach the promised accuracy"
    if bent := [(run.name, finding) for run in runs for finding in run.findings if finding.fails]:
        return "inconclusive", "{} is on time, but its schedule is not resolved: {}".format(*bent[0])
    if isinstance(proof, str):
        return "inconclusive", f"there is no proof: {proof}"
    if not answered:
        return "inconclusive", "no method gave an answer"
    names = _listed([run.name for run in answered])
    if proof.status == "infeasible":
        return "agree", f"the problem is infeasible, by {names} and by a checked proof"
    if len(answered) > 1:
        return "agree", f"{names} give the same schedule, and it meets the proof and the theorems"
    if proof.width > METHODS[answered[0].name].time_tolerance:
        return "inconclusive", f"only {names} answered, and the proof is {proof.width:.2g} wide"
    return "agree", f"only {names} answered, so this rests on the checked proof and the theorems"


def check(problem: Problem, *, methods: Sequence[str] | None = None, force: bool = False) -> Report:
    """Solve the problem by every method that applies, or by `methods`, and judge the answers.

    A method that would take too long is reported as "not run", unless `force` is set.

    >>> import bcopt
    >>> bcopt.check(bcopt.load("paper")).verdict
    'agree'
    """
    names = METHODS if methods is None else [methods] if isinstance(methods, str) else dict.fromkeys(methods)
    runs = [_run(problem, method, force) for method in [method_named(name) for name in names]]
    proof: Certificate | str
    try:
        proof = (not force and default_method(problem).too_slow_for(problem)) or certify(problem)
    except InconclusiveError as error:
        proof = str(error)
    certificate = proof if isinstance(proof, Certificate) else None
    runs = [_judged(problem, run, certificate) for run in runs]
    comparisons = _comparisons(problem, runs)
    return Report(*_verdict(runs, comparisons, proof), tuple(runs), tuple(comparisons), certificate)
