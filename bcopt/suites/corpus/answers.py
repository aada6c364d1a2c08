"""Gives a problem its expected answer, its proof and the tags that follow from them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bcopt.model.certificate import WELL_CONDITIONED, Certificate
from bcopt.model.epochs import event_count
from bcopt.model.errors import InconclusiveError, InfeasibleError, InputError
from bcopt.model.problem import OPTIONAL_KEYS, Problem
from bcopt.model.schedule import NoSchedule, Schedule
from bcopt.proof.prover import certify
from bcopt.solvers import methods
from bcopt.suites.corpus.case import Case
from bcopt.suites.corpus.store import checked_name

LONG = 100  # events


def derived_tags(document: Any, problem: Problem | None, certificate: Certificate | None) -> list[str]:
    """What a solver must cover to take the case. An invalid one is tagged by the look of its document."""
    if problem is None or certificate is None:
        keys = document if isinstance(document, dict) else {}
        users = [f"users-{len(keys['gains'])}"] if isinstance(keys.get("gains"), list) else []
        return [*([key for key in OPTIONAL_KEYS if key in keys] or ["base"]), *users, "invalid"]
    events = event_count(problem)
    traits = {
        "feasible": certificate.status == "optimal",
        "infeasible": certificate.status == "infeasible",
        "unsorted": (np.diff(problem.gains) > 0).any(),
        "tied-gains": len(np.unique(problem.gains)) < problem.users,
        "idle-user": not problem.total_bits.all(),
        "empty-harvest": not problem.energies.all(),
        "late-start": problem.times[0] > 0,
        "ill-conditioned": (certificate.conditioning or 0) > WELL_CONDITIONED,
        "long": events > LONG,
    }
    return [*(problem.extensions or ["base"]), f"users-{problem.users}", *filter(traits.get, traits)]


class ContradictionError(InconclusiveError):
    """The method and the proof disagree, so there is no answer to store."""


def _solved(problem: Problem, certificate: Certificate) -> Schedule | NoSchedule:
    """The default method's answer, which must agree with the proof to the accuracy that it promises."""
    try:
        schedule = methods.solve(problem)
    except InfeasibleError as error:
        if certificate.status == "infeasible":
            return NoSchedule.from_error(error)
        raise ContradictionError("the method finds no schedule, but the proof holds one") from None
    (lower, upper), slack = certificate.enclosure, methods.default_method(problem).time_tolerance
    if lower <= schedule.completion_time <= upper:
        return schedule
    if certificate.schedule is None or not lower * (1 - slack) <= schedule.completion_time <= upper * (
        1 + slack
    ):
        raise ContradictionError(
            f"the method ends at {schedule.completion_time!r} s, against {certificate!r}"
        )
    return certificate.schedule  # a stored answer lies inside its enclosure, with no allowance for rounding


def answered(name: str, tags: Sequence[str], catches: str, document: Any) -> Case:
    """The case for a problem document, valid or not. Raises InconclusiveError if there is no proof."""
    problem, certificate = None, None
    expected: Schedule | NoSchedule
    try:
        problem = Problem.from_document(document)
    except InputError as error:
        expected = NoSchedule.from_error(error)
    else:
        certificate = certify(problem)
        expected = _solved(problem, certificate)
    all_tags = dict.fromkeys([*tags, *derived_tags(document, problem, certificate)])
    return Case(
        id=checked_name("an id", name),
        tags=tuple(checked_name("a tag", tag) for tag in all_tags),
        catches=catches,
        document=document,
        problem=problem,
        expected=expected,
        certificate=certificate,
    )
