"""What a run asks: stored cases, problem files and generated problems, and which are known to fail."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from bcopt.io.files import read_bytes
from bcopt.io.problems import load
from bcopt.io.text import decode
from bcopt.model.certificate import Certificate
from bcopt.model.epochs import event_count
from bcopt.model.errors import InputError
from bcopt.model.problem import Problem
from bcopt.model.schedule import NoSchedule
from bcopt.suites import corpus, generate, options
from bcopt.suites.corpus.case import Case

FUZZ = "fuzz"


@dataclass(frozen=True, eq=False, kw_only=True)
class Question:
    """One problem for the program. An invalid one has a `flaw` in place of a `problem`.

    `options` are those of `bcopt conform` that ask it alone; a generated problem has none.
    """

    id: str
    family: str
    document: Any
    problem: Problem | None
    certificate: Certificate | None = None
    catches: str = ""
    flaw: str = ""
    options: tuple[str, ...] = ()

    @classmethod
    def of_case(cls, case: Case, folder: Path | None) -> Self:
        return cls(
            id=case.id,
            family=case.tags[0],
            document=case.document,
            problem=case.problem,
            certificate=case.certificate,
            catches=case.catches,
            flaw=case.expected.message
            if case.problem is None and isinstance(case.expected, NoSchedule)
            else "",
            options=(*(() if folder is None else ("--cases", str(folder))), "--id", case.id),
        )

    @classmethod
    def of_problem(cls, name: str, family: str, problem: Problem, *options: str) -> Self:
        return cls(id=name, family=family, document=problem.to_document(), problem=problem, options=options)

    @property
    def size(self) -> int:
        """Events and users; an invalid problem counts as none."""
        return 0 if self.problem is None else self.problem.users + event_count(self.problem)


def stored(
    folder: Path | None, files: Sequence[str], ids: Sequence[str], tags: Sequence[str]
) -> tuple[list[Question], list[str]]:
    """The chosen questions, and every id that could have been chosen. Files alone stand in for the corpus."""
    questions = [Question.of_problem(file, "problem", load(file), "--problem", file) for file in files]
    if files and folder is None and not ids and not tags:
        return questions, list(files)
    cases = corpus.load_cases(folder)
    chosen = [Question.of_case(case, folder) for case in corpus.select(cases, ids=ids, tags=tags)]
    return [*chosen, *questions], [*(case.id for case in cases), *files]


def generated(
    count: int, seed: int, families: Sequence[str], users: str, harvests: str
) -> Iterator[Question]:
    """`count` problems from the families in turn, made as they are needed."""
    recipe = generate.Recipe(
        users=options.span("--users", users, int), harvests=options.span("--harvests", harvests, int)
    )
    names = options.families(families) or generate.FAMILIES

    def question(number: int) -> Question:
        index, family = number // len(names), names[number % len(names)]
        problem = generate.seeded(family, seed, index, recipe)
        return Question.of_problem(f"{FUZZ}-{family}-{seed}-{index}", FUZZ, problem)

    return map(question, range(count))


def read_known_failures(path: Path) -> list[str]:
    """The ids or glob patterns in a file: one to a line, with comments from a #."""
    content = read_bytes(path)
    try:
        lines = decode(content).text.splitlines()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return [pattern for line in lines if (pattern := line.partition("#")[0].strip())]
