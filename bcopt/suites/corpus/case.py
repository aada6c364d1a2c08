"""A reference case: a problem with its expected answer and the proof of it."""

from dataclasses import dataclass
from typing import Any

from bcopt.model.certificate import Certificate
from bcopt.model.problem import Problem
from bcopt.model.schedule import NoSchedule, Schedule

FORMAT = "bcopt-case/1"


@dataclass(frozen=True, eq=False, kw_only=True)
class Case:
    """`document` is the problem as a program gets it. An invalid case has no `problem` and no `certificate`.

    The first of `tags` is the case's family, and `catches` says in one sentence which mistake it shows.
    """

    id: str
    tags: tuple[str, ...]
    catches: str
    document: Any
    problem: Problem | None
    expected: Schedule | NoSchedule
    certificate: Certificate | None
