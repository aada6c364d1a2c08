"""The results of a run, their verdict, and the ``bcopt-conformance/1`` document."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from bcopt.model.problem import OPTIONAL_KEYS
from bcopt.suites.conformance.grading import OUTCOMES, TIERS, Result
from bcopt.suites.conformance.runner import Settings
from bcopt.suites.conformance.suite import FUZZ

FORMAT = "bcopt-conformance/1"
_ENOUGH = 200  # generated problems


def counted(results: Iterable[Result]) -> dict[str, int]:
    counts = Counter(result.outcome for result in results)
    return {outcome: counts[outcome] for outcome in OUTCOMES}


def _cases(count: int) -> str:
    return f"{count:,} case{'s' * (count != 1)}"


@dataclass(frozen=True, kw_only=True)
class Report:
    """`shrunk` is a failure on a simpler problem than the one that showed it."""

    settings: Settings
    results: Sequence[Result]
    interrupted: bool = False
    shrunk: Result | None = None

    @property
    def families(self) -> dict[str, list[Result]]:
        families: dict[str, list[Result]] = {}
        for result in self.results:
            families.setdefault(result.question.family, []).append(result)
        return dict(sorted(families.items()))

    def at_tier(self, tier: str) -> dict[str, int]:
        """The counts that a run at this tier would have, known failures aside."""
        counts = Counter(result.tiers[tier] for result in self.results if result.outcome != "known-failure")
        return {outcome: counts[outcome] for outcome in OUTCOMES[:3]}

    def _solves_something(self, tier: str) -> bool:
        return any(r.question.problem is not None and r.tiers[tier] == "passed" for r in self.results)

    @property
    def tightest_tier(self) -> str | None:
        """The tightest tier at which every answer is proved right, known failures aside."""
        for tier in () if self.interrupted else TIERS:
            counts = self.at_tier(tier)
            if self._solves_something(tier) and not counts["failed"] and not counts["inconclusive"]:
                return tier
        return None

    @property
    def conclusion(self) -> tuple[str, str]:
        """The verdict and its reason."""
        counts = counted(self.results)
        if counts["failed"]:
            return "disagree", f"{_cases(counts['failed'])} of {len(self.results):,} failed"
        if counts["unexpected-pass"]:
            return "disagree", f"{_cases(counts['unexpected-pass'])} listed as known to fail passed"
        if self.interrupted:
            return "inconclusive", f"the run was interrupted after {_cases(len(self.results))}"
        if not counts["passed"]:
            return "inconclusive", "nothing passed"
        asked_to_solve = any(result.question.problem is not None for result in self.results)
        if asked_to_solve and not self._solves_something(self.settings.tier):
            return "inconclusive", "nothing passed but the refusals of invalid problems"
        if counts["inconclusive"]:
            return (
                "inconclusive",
                f"nothing failed, but {_cases(counts['inconclusive'])} could not be decided",
            )
        aside = {"skipped": "unsupported", "known-failure": "known to fail"}
        rest = "".join(
            f", {counts[outcome]:,} {words}" for outcome, words in aside.items() if counts[outcome]
        )
        return "agree", f"{_cases(counts['passed'])} passed{rest}{self._on_skipping()}"

    def _on_skipping(self) -> str:
        """If most cases were skipped, a warning with the options for more of the kind that passed."""
        skipped = counted(self.results)["skipped"]
        if 2 * skipped <= len(self.results):
            return ""
        warning = f"; most cases ({100 * skipped // len(self.results)} %) were skipped"
        passed = [r.question for r in self.results if r.outcome == "passed"]
        problems = [question.problem for question in passed if question.problem is not None]
        if not problems or sum(question.family == FUZZ for question in passed) >= _ENOUGH // 2:
            return warning
        options = ["--fuzz", str(_ENOUGH)]
        if self.settings.scope.suite == "events":
            users = sorted({problem.users for problem in problems})
            options += ["--users", f"{users[0]}-{users[-1]}" if len(users) > 1 else str(users[0])]
            alone = [key for key in OPTIONAL_KEYS if any(p.extensions == (key,) for p in problems)]
            options += ["--family", ",".join(["base", *alone])] * (len(alone) < len(OPTIONAL_KEYS))
        return f"{warning}, so add {' '.join(options)} for a harder test"

    def reproduction(self, result: Result) -> str | None:
        return self.settings.command_line(result.question.options) if result.question.options else None

    def _entry(self, result: Result, *, with_problem: bool = False) -> dict[str, Any]:
        question, wrong = result.question, result.outcome not in ("passed", "skipped")
        optional = {
            "fault": result.fault,
            "cause": result.cause,
            "stderr": result.stderr,
            "reproduce": wrong and self.reproduction(result),
            "problem": (with_problem or (wrong and not question.options)) and question.document,
        }
        return {
            "id": question.id,
            "family": question.family,
            "outcome": result.outcome,
            "message": result.message,
            "tiers": dict(result.tiers),
            "seconds": round(result.seconds, 4),
            **{key: value for key, value in optional.items() if value},
        }

    def to_document(self) -> dict[str, Any]:
        verdict, reason = self.conclusion
        shrunk = None
        if self.shrunk is not None:
            saved = self.shrunk.question.options
            shrunk = self._entry(self.shrunk, with_problem=True) | ({"file": saved[-1]} if saved else {})
        return {
            "format": FORMAT,
            "verdict": verdict,
            "reason": reason,
            "command": list(self.settings.command),
            "suite": self.settings.scope.suite,
            "features": sorted(self.settings.scope.features),
            "order": self.settings.scope.order,
            "tier": self.settings.tier,
            "tightest_tier": self.tightest_tier,
            "interrupted": self.interrupted,
            "counts": counted(self.results),
            "tiers": {tier: {"tolerance": size, **self.at_tier(tier)} for tier, size in TIERS.items()},
            "families": {family: counted(results) for family, results in self.families.items()},
            "shrunk": shrunk,
            "cases": [self._entry(result) for result in self.results],
        }
