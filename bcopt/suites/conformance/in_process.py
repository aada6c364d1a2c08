"""Puts the questions to a Python function, and shrinks a failure."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from bcopt.io import documents
from bcopt.model.errors import InconclusiveError, InputError, UnsupportedError
from bcopt.model.problem import Problem
from bcopt.model.schedule import NoSchedule, Schedule
from bcopt.model.slots import keys_of, slots
from bcopt.suites.conformance.diagnosis import beside_a_cause, likely_cause
from bcopt.suites.conformance.grading import answer_in
from bcopt.suites.conformance.suite import Question
from bcopt.suites.scope import Scope
from bcopt.suites.shrink import shrink
from bcopt.verification import Verification, Verifier

Given = Schedule | NoSchedule | Mapping[str, Any] | ArrayLike
_SHRINK_SECONDS = 20.0


def judged(verifier: Verifier, given: Given, tolerance: float, *, explain: bool = False) -> Verification:
    """With `explain`, the message on a wrong answer ends with its likely cause."""
    problem = verifier.problem
    try:
        answer = given if isinstance(given, Schedule | NoSchedule) else answer_in(given, problem)
    except InputError as error:
        return Verification("rejected", f"the answer cannot be read: {error}")
    if isinstance(answer, NoSchedule) and answer.status == "unsupported":
        raise UnsupportedError(f"the solver does not cover this problem: {answer.message or repr(problem)}")
    result = verifier.verify(answer, tolerance, explain=explain)
    if not explain or result.verdict != "disagree" or result.convention or isinstance(answer, NoSchedule):
        return result
    cause = likely_cause(verifier, answer, result)
    return (
        replace(result, message=f"{beside_a_cause(result.message)}\nLikely cause: {cause}")
        if cause
        else result
    )


def written(problem: Problem) -> str:
    """Slots as the call that makes them, with the defaults left out. Any other problem as JSON."""
    if problem.region is not None:
        return repr(problem)
    document = Scope().document(problem)
    text = documents.dumps(document)
    if keys_of(problem):
        defaults = Scope().document(slots(energies=[0])) | {"energies": None}
        given = (f"{key}={value!r}" for key, value in document.items() if value != defaults[key])
        text = f"bcopt.slots({', '.join(given)})"
    return text if len(text) <= 2000 else repr(problem)


def _shrunk(
    solve: Callable[[Problem], Given], problem: Problem, failure: Verification, tolerance: float
) -> str:
    def still_fails(other: Problem) -> bool:
        with suppress(Exception):  # another fault than the one that is being narrowed down
            return judged(Verifier(other), solve(other), tolerance).outcome == failure.outcome
        return False

    small = shrink(problem, still_fails, _SHRINK_SECONDS)
    again = judged(Verifier(small), given := solve(small), tolerance, explain=True)
    if again.verdict != "disagree":
        return f"Problem: {written(problem)}\n{failure.message}\nThe answer differs from call to call"
    return f"Shrunk to: {written(small)}\nIts answer: {given}\n{again.message}"


def run(solve: Callable[[Problem], Given], questions: Iterable[Question], tolerance: float) -> None:
    """Return only if every answer is proved right. What `solve` raises gets its problem as a note."""
    __tracebackhide__ = True
    results: dict[str, list[tuple[str, Problem, Verification]]] = defaultdict(list)
    for question in questions:
        assert question.problem is not None
        try:
            given = solve(question.problem)
        except Exception as error:
            error.add_note(f"In {question.id}: {written(question.problem)}")
            raise
        result = judged(Verifier(question.problem, question.certificate), given, tolerance)
        results[result.verdict].append((question.id, question.problem, result))
    total = sum(map(len, results.values()))
    for name, problem, result in results["disagree"]:
        count = f"{len(results['disagree'])} of {total} problems fail, first {name}"
        raise AssertionError(f"{count}\n{_shrunk(solve, problem, result, tolerance)}")
    for name, problem, result in results["inconclusive"]:
        raise InconclusiveError(f"{name}: {result.message}\nProblem: {written(problem)}")
