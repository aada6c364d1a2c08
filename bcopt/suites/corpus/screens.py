"""Cases as a person reads them."""

import textwrap
from collections import Counter
from collections.abc import Sequence
from typing import Any

from bcopt.io import documents
from bcopt.model.display import amount
from bcopt.model.schedule import Schedule
from bcopt.suites.corpus.case import Case
from bcopt.suites.corpus.store import status_of

_WIDTH = 100


def counted(count: int) -> str:
    return f"{count} case{'s' * (count != 1)}"


def answer_of(case: Case) -> str:
    expected = case.expected
    return amount(expected.completion_time, "s", 6) if isinstance(expected, Schedule) else expected.status


def summary_of(case: Case) -> dict[str, Any]:
    """A case's entry in ``bcopt-case-list/1``."""
    return {
        "id": case.id,
        "tags": list(case.tags),
        "catches": case.catches,
        "status": status_of(case.expected),
        "completion_time": case.expected.completion_time if isinstance(case.expected, Schedule) else None,
    }


def listing(cases: Sequence[Case]) -> str:
    """One line for each case, so that grep finds it, and then the tags to choose by."""
    width = max(len(case.id) for case in cases)
    lines = [f"{case.id:{width}}  {answer_of(case):13} {' '.join(case.catches.split())}" for case in cases]
    tags = Counter(tag for case in cases for tag in case.tags)
    totals = f"{counted(len(cases))}. Tags: " + ", ".join(f"{tag}({tags[tag]})" for tag in sorted(tags))
    return "\n".join([*map(str.rstrip, lines), "", textwrap.fill(totals, _WIDTH, break_on_hyphens=False)])


def details(case: Case) -> list[str]:
    """The case's blocks of text, up to its proof."""
    head = [f"{case.id}: {', '.join(case.tags)}", *textwrap.wrap(case.catches, _WIDTH)]
    fields = case.document.items() if isinstance(case.document, dict) else [("document", case.document)]
    problem = ["Problem"]
    for key, value in fields:
        text = textwrap.shorten(documents.dumps(value), 3 * _WIDTH, placeholder=" ... (--json has it all)")
        if key != "format" or case.problem is None:
            problem += textwrap.wrap(text, _WIDTH, initial_indent=f"  {key:12} ", subsequent_indent=" " * 15)
    expected = case.expected
    answer = (
        repr(expected)
        if isinstance(expected, Schedule)
        else f"{expected.status.capitalize()}: {expected.message}"
    )
    return ["\n".join(head), "\n".join(problem), answer]
