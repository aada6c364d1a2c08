"""Tests for a solver written in Python: an assertion, and the reference cases as pytest parameters."""

from collections.abc import Iterable, Mapping
from typing import Any

from bcopt.io import documents
from bcopt.io.files import PathLike
from bcopt.judge.region import assert_region
from bcopt.model import _extras, _fields
from bcopt.model.errors import InconclusiveError, InputError, UnsupportedError
from bcopt.model.problem import Problem
from bcopt.model.schedule import NoSchedule, Schedule, read_answer
from bcopt.suites import corpus
from bcopt.suites.conformance.diagnosis import likely_cause
from bcopt.verification import Verifier, checked_tolerance

__all__ = ["assert_optimal", "assert_region", "cases"]


def assert_optimal(
    problem: Problem, schedule: Schedule | NoSchedule | Mapping[str, Any], *, tolerance: float = 1e-6
) -> None:
    """Return only if `schedule` is proved optimal within `tolerance`, or rightly says "infeasible".

    A wrong answer raises AssertionError, with what is wrong and its likely cause. An answer that cannot be
    judged raises InconclusiveError, and the status "unsupported" raises UnsupportedError.

    >>> import bcopt
    >>> problem = bcopt.load("paper")
    >>> assert_optimal(problem, bcopt.solve(problem))
    """
    __tracebackhide__ = True
    if not isinstance(problem, Problem):
        raise InputError(f"the first argument must be a bcopt.Problem, not {_fields.quote(problem)}")
    checked_tolerance(tolerance)
    try:
        answer = schedule if isinstance(schedule, Schedule | NoSchedule) else read_answer(schedule)
    except InputError as error:
        raise AssertionError(f"the answer cannot be read: {error}") from None
    if isinstance(answer, NoSchedule) and answer.status == "unsupported":
        raise UnsupportedError(f"the solver does not cover this problem: {answer.message or repr(problem)}")
    verifier = Verifier(problem)
    judged = verifier.verify(answer, tolerance)
    if judged.verdict == "agree":
        return
    lines = [judged.message]
    wrong = judged.verdict == "disagree"
    if wrong and isinstance(answer, Schedule) and (cause := likely_cause(verifier, answer, judged)):
        lines.append(f"Likely cause: {cause}")
    text = repr(problem) if problem.region else documents.dumps(problem.to_document())
    lines.append(f"Problem: {text if len(text) <= 2000 else repr(problem)}")
    raise (AssertionError if wrong else InconclusiveError)("\n".join(lines))


def cases(
    *,
    tags: Iterable[str] = (),
    ids: Iterable[str] = (),
    feasible: bool | None = True,
    folder: PathLike | None = None,
) -> list[Any]:
    """The problems of the reference cases, or of the cases in `folder`, for `pytest.mark.parametrize`.

    Each parameter is a `bcopt.Problem`, named by its case's id. `tags` and `ids` choose as in `bcopt cases`.
    `feasible` is True, False, or None for both. Invalid cases are left out, since no Problem can hold one.
    """
    pytest = _extras.require("pytest", "test")
    chosen = [
        pytest.param(case.problem, id=case.id)
        for case in corpus.select(corpus.load_cases(folder), ids=ids, tags=tags)
        if case.problem is not None and feasible in (None, isinstance(case.expected, Schedule))
    ]
    if not chosen:  # pytest would skip the test, and the run would look good
        raise InputError(f"none of the chosen cases has a valid problem with feasible={feasible}")
    return chosen
