"""Judges an answer from anywhere against the proved optimum."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from bcopt.judge import feasibility, theorems
from bcopt.judge.findings import Finding
from bcopt.model import _fields
from bcopt.model.certificate import FORMAT as CERTIFICATE_FORMAT
from bcopt.model.certificate import Certificate
from bcopt.model.display import amount
from bcopt.model.errors import InconclusiveError, InputError
from bcopt.model.problem import Problem
from bcopt.model.schedule import NoSchedule, Schedule, read_answer
from bcopt.proof import checker
from bcopt.proof.prover import certify

Answer = Schedule | NoSchedule | Certificate | Mapping[str, Any]

_VERDICTS = {
    "optimal": "agree",
    "proved": "agree",
    "late": "disagree",
    "short": "disagree",
    "infeasible": "disagree",
    "rejected": "disagree",
    "unknown": "inconclusive",
}


@dataclass(frozen=True)
class Verification:
    """The judgement of one answer.

    `outcome` is "optimal", "late" (or "short", against a deadline) or "infeasible" for a schedule, "proved"
    or "rejected" for a certificate or a claim that there is no schedule, and otherwise "unknown". `lower` and
    `upper` enclose the optimal time. `gap` is the relative amount by which a feasible schedule is proved to
    be worse than the optimum.
    """

    outcome: str
    message: str
    findings: tuple[Finding, ...] = ()
    lower: float | None = None
    upper: float | None = None
    gap: float | None = None
    share: float | None = None  # against a deadline: the share of the bits that the schedule delivers

    @property
    def verdict(self) -> str:
        """ "agree", "disagree" or "inconclusive"."""
        return _VERDICTS[self.outcome]

    def to_document(self) -> dict[str, Any]:
        numbers = {name: getattr(self, name) for name in ("lower", "upper", "gap", "share")}
        return {
            "format": "bcopt-verification/1",
            "verdict": self.verdict,
            "outcome": self.outcome,
            "message": self.message,
            **{name: value for name, value in numbers.items() if value is not None and math.isfinite(value)},
            "findings": [finding.to_document() for finding in self.findings],
        }


def read_claim(answer: Answer) -> Schedule | NoSchedule | Certificate:
    """The value itself, or the one in a parsed document."""
    if isinstance(answer, Schedule | NoSchedule | Certificate):
        return answer
    if isinstance(answer, Mapping) and (
        answer.get("format") == CERTIFICATE_FORMAT or ("format" not in answer and "prices" in answer)
    ):
        return Certificate.from_document(answer)
    return read_answer(answer)


def checked_tolerance(tolerance: float) -> float:
    if not 0 < _fields.number("tolerance", tolerance) < 1:
        raise InputError(f"tolerance must lie between 0 and 1, not {_fields.quote(tolerance)}")
    return tolerance


def wrong_users(problem: Problem, schedule: Schedule) -> Verification | None:
    if len(schedule.rates) == problem.users:
        return None
    return Verification(
        "infeasible", f"it has rates for {len(schedule.rates)} users, not for {problem.users}"
    )


class Verifier:
    """Judges many answers to one problem, proving each enclosure once. A stored `certificate` is checked."""

    def __init__(self, problem: Problem, certificate: Certificate | None = None) -> None:
        self.problem = problem
        self._enclosures: dict[float, tuple[float, float]] = {}
        if certificate is not None:
            proof = self._certificate(certificate)
            if proof.verdict != "agree":
                raise InputError(proof.message)
            self._enclosures[1.0] = certificate.enclosure

    def _enclosure(self, share: float) -> tuple[float, float]:
        """Proved bounds on T with this share of the bits: (inf, inf) if none, (0, inf) if unknown."""
        if share not in self._enclosures:
            enclosure = 0.0, math.inf
            with suppress(InconclusiveError, InputError):
                enclosure = certify(self.problem.with_share(share)).enclosure
            self._enclosures[share] = enclosure
        return self._enclosures[share]

    def _certificate(self, certificate: Certificate) -> Verification:
        try:
            checker.check_certificate(self.problem, certificate)
        except checker.NotProvedError as error:
            return Verification("rejected", f"the certificate is not accepted: {error}")
        lower, upper = certificate.lower, certificate.upper
        claim = "the problem is infeasible" if lower is None else f"{lower!r} s <= optimum <= {upper!r} s"
        return Verification("proved", claim, lower=lower, upper=upper)

    def _no_schedule(self, answer: NoSchedule, tolerance: float) -> Verification:
        if answer.status == "invalid":
            return Verification("rejected", "it calls a valid problem invalid")
        if answer.status != "infeasible":
            return Verification("unknown", f"there is nothing to judge: the answer is {answer.status!r}")
        lower, upper = self._enclosure(1.0)
        if lower == math.inf:
            return Verification("proved", "the problem is indeed infeasible")
        harder = self._enclosure(1 + tolerance)
        if harder[0] == math.inf:
            return Verification("proved", "a problem within the tolerance of this one is infeasible")
        if harder[1] == math.inf:
            return Verification("unknown", "no proof was found either way")
        done = amount(min(upper, harder[1]), "s", 7)
        message = f"it calls the problem infeasible, but a schedule is done by {done}"
        return Verification("rejected", message, lower=lower, upper=upper)

    def _timing(self, time: float, tolerance: float) -> tuple[str, str]:
        """The outcome and message for a schedule that is feasible within the tolerance."""
        lower, upper = self._enclosure(1.0)
        if lower * (1 - tolerance) <= time <= lower * (1 + tolerance):
            return "optimal", f"feasible, and within {tolerance:g} of the proved optimum"
        nearby = f"feasible, and optimal for a problem within {tolerance:g} of this one"
        if time < lower:
            # The tolerance was granted once each to the bits, the data, the rates, the energy and the times.
            earliest, known = self._enclosure((1 - tolerance) ** 5)
            if time < earliest * (1 - tolerance) ** 2:
                bound = "is infeasible" if lower == math.inf else f"takes {amount(lower, 's', 10)}"
                return "infeasible", f"it ends at {amount(time, 's', 10)}, but the problem provably {bound}"
            if known < math.inf:
                return "optimal", nearby
        else:
            harder = self._enclosure(1 + tolerance)
            if time <= harder[0]:
                return "optimal", nearby
            if time > max(harder[1], upper * (1 + tolerance)):
                late = f"{amount(time - upper, 's')}" + (
                    f" ({100 * (time / upper - 1):.3g} %)" if upper else ""
                )
                return "late", f"feasible, but {late} later than the proved optimum, {amount(upper, 's', 7)}"
        return "unknown", "feasible, but the optimum could not be enclosed tightly enough for this tolerance"

    def _schedule(self, schedule: Schedule, tolerance: float) -> Verification:
        replay, findings = feasibility.examine(self.problem, schedule, tolerance)
        if faults := [finding for finding in findings if finding.fails]:
            return Verification("infeasible", "; ".join(map(str, faults)), tuple(findings))
        outcome, message = self._timing(schedule.completion_time, tolerance)
        if outcome == "late":
            # T is flat at the optimum, so a schedule that is optimal in T may bend the theorems by far more.
            findings += theorems.examine(replay, tolerance)
            message += next((f". {finding}" for finding in findings if finding.fails), "")
        lower, upper = self._enclosure(1.0)
        known = outcome != "infeasible" and 0 < upper < math.inf
        gap = max(schedule.completion_time / upper - 1, 0.0) if known else None
        return Verification(outcome, message, tuple(findings), lower, upper, gap)

    def verify(self, answer: Answer, tolerance: float = 1e-6) -> Verification:
        claim, tolerance = read_claim(answer), checked_tolerance(tolerance)
        if isinstance(claim, Certificate):
            return self._certificate(claim)
        if isinstance(claim, NoSchedule):
            return self._no_schedule(claim, tolerance)
        return wrong_users(self.problem, claim) or self._schedule(claim, tolerance)


def verify(problem: Problem, answer: Answer, *, tolerance: float = 1e-6) -> Verification:
    """Judge a schedule, a certificate, or the parsed JSON document of either.

    A schedule is judged by feasibility and by the proved optimum, never by its likeness to ours. It is
    optimal if its time is within `tolerance` of the optimum, or is the optimum of a problem whose bits are
    within `tolerance` of the given ones. A certificate gets no tolerance.

    >>> import bcopt
    >>> problem = bcopt.load("paper")
    >>> bcopt.verify(problem, bcopt.solve(problem)).verdict
    'agree'
    """
    return Verifier(problem).verify(answer, tolerance)
