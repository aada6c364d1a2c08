"""What `verify` says."""

import math
from dataclasses import dataclass
from typing import Any

from bcopt.judge.findings import Finding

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
    or "rejected" for a certificate or a claim that there is no schedule, and otherwise "unknown". `value` is
    the schedule's seconds, share or weighted bits, and `lower` and `upper` enclose the best. `gap` is the
    relative amount by which the schedule is proved to be worse than that.
    """

    outcome: str
    message: str
    findings: tuple[Finding, ...] = ()
    lower: float | None = None
    upper: float | None = None
    gap: float | None = None
    share: float | None = None  # `value` again, for the share goal
    value: float | None = None
    bits: tuple[float, ...] | None = None  # what each user is delivered
    convention: str | None = None  # the other convention under which a wrong answer would be right

    @property
    def verdict(self) -> str:
        """ "agree", "disagree" or "inconclusive"."""
        return _VERDICTS[self.outcome]

    def to_document(self) -> dict[str, Any]:
        numbers = {name: getattr(self, name) for name in ("value", "lower", "upper", "gap", "share")}
        return {
            "format": "bcopt-verification/1",
            "verdict": self.verdict,
            "outcome": self.outcome,
            "message": self.message,
            **{name: value for name, value in numbers.items() if value is not None and math.isfinite(value)},
            **({} if self.bits is None else {"bits": list(self.bits)}),
            **({} if self.convention is None else {"convention": self.convention}),
            "findings": [finding.to_document() for finding in self.findings],
        }
