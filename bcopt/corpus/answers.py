"""Gives a problem its expected answer, its proof and the tags that follow from them."""

from collections.abc import Sequence
from typing import Any

from bcopt import methods
from bcopt.case import Case
from bcopt.certificate import Certificate
from bcopt.corpus.store import checked_name
from bcopt.errors import InfeasibleError, InputError
from bcopt.problem import Problem
from bcopt.prover import certify
from bcopt.schedule import NoSchedule, Schedule

ILL_CONDITIONED = 1e3  # as in `bcopt certify`
LONG = 100


def _derived_tags(problem: Problem, certificate: Certificate) -> list[str]:
    tags = [*(problem.extensions or ["base"]), f"users-{problem.users}"]
    tags.append("feasible" if certificate.status == "optimal" else "infeasible")
    if (certificate.conditioning or 0) > ILL_CONDITIONED:
        tags.append("ill-conditioned")
    if sum(len(part.times) for part in (problem, problem.arrivals, problem.fading) if part) > LONG:
        tags.append("long")
    return tags


def answered(name: str, tags: Sequence[str], catches: str, document: Any) -> Case:
    """The case for a problem document, valid or not. Raises InconclusiveError if there is no proof."""
    problem, certificate = None, None
    expected: Schedule | NoSchedule
    try:
        problem = Problem.from_document(document)
    except InputError as error:
        expected, derived = NoSchedule.from_error(error), ["invalid"]
    else:
        certificate = certify(problem)
        derived = _derived_tags(problem, certificate)
        try:
            expected = methods.solve(problem)
        except InfeasibleError as error:
            expected = NoSchedule.from_error(error)
    return Case(
        id=checked_name("an id", name),
        tags=tuple(checked_name("a tag", tag) for tag in dict.fromkeys([*tags, *derived])),
        catches=catches,
        document=document,
        problem=problem,
        expected=expected,
        certificate=certificate,
    )
