"""What the judge says about one statement."""

import dataclasses
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

STATEMENTS = {
    "causality": "no energy is spent before it arrives",
    "final charge": "the final charge is left in store",
    "region": "rates lie inside the rate region",
    "peak": "no more than the peak power is radiated",
    "bits": "every bit is delivered",
    "data": "no bit leaves before it arrives",
    "split": "power goes where it is worth the most",
    "efficiency": "each joule buys as many bits as it can",
    "water level": "it steps only at an empty or full store",
    "Theorem 1.1": "power never falls",
    "Theorem 1.2": "each band of power spends its harvests",
    "Theorem 2.1": "the strongest user's rate never falls",
    "Theorem 2.2": "a rate is capped while weaker users send",
    "Theorem 2.3": "the weaker users' rates never fall",
    "Lemma 5": "users finish together",
}


@dataclass(frozen=True)
class Finding:
    """Whether a statement "holds", "fails" or is "not applicable", with the worst place.

    `size` is the violation relative to the energy, the bits or the time at stake. `segment` and `user` index
    the schedule's arrays from 0; so does `slot`, in a slotted problem. Messages count users and slots from 1.
    """

    statement: str
    status: str
    size: float = 0.0
    message: str = ""
    segment: int | None = None
    time: float | None = None
    user: int | None = None
    slot: int | None = None

    @property
    def fails(self) -> bool:
        return self.status == "fails"

    def to_document(self) -> dict[str, Any]:
        return dataclasses.asdict(self) | {"size": self.size if math.isfinite(self.size) else None}

    def __str__(self) -> str:
        if not self.fails:
            return f"{self.statement}: {self.status}" + (f" ({self.message})" if self.message else "")
        place = "" if self.segment is None else f" in segment {self.segment}"
        place = place if self.slot is None else f" in slot {self.slot + 1}"
        return f"{self.statement} fails{place} by {self.size:.3g}: {self.message}"


def measured(statement: str, size: float, tolerance: float, fault: str, **place: Any) -> Finding:
    """The finding for a violation of this size. NaN fails."""
    if size <= tolerance:
        return Finding(statement, "holds", max(float(size), 0.0) + 0.0)
    return Finding(statement, "fails", float(size), fault, **place)


def not_applicable(statement: str, reason: str) -> Finding:
    return Finding(statement, "not applicable", message=reason)


def worst(findings: Iterable[Finding]) -> Finding:
    """The finding with the largest violation, counting NaN as the largest of all."""
    return max(findings, key=lambda finding: (finding.fails, math.isnan(finding.size), finding.size))
