"""bcopt verify"""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bcopt.cli import common, outputs
from bcopt.cli.deadline import seconds
from bcopt.io import documents
from bcopt.io.problems import load
from bcopt.model.certificate import Certificate
from bcopt.model.errors import InconclusiveError, InfeasibleError, InputError
from bcopt.model.problem import Problem
from bcopt.model.schedule import Schedule
from bcopt.solvers import methods

if TYPE_CHECKING:
    from bcopt.verification import Verification


def _draw(
    path: Path, problem: Problem, claim: object, result: "Verification", deadline: float | None
) -> None:
    from bcopt.deadline import solve_deadline

    schedule = claim.schedule if isinstance(claim, Certificate) else claim
    if not isinstance(schedule, Schedule) or len(schedule.rates) != problem.users:
        outputs.save_plot(path, problem, None)
        return
    optimum = None
    if result.verdict != "agree":
        with suppress(InfeasibleError, InconclusiveError):
            optimum = (
                methods.solve(problem) if deadline is None else solve_deadline(problem, deadline).schedule
            )
    outputs.save_plot(path, problem, schedule, optimum=optimum, findings=result.findings)


def verify(
    source: common.ProblemArgument,
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A schedule or a certificate, or - for standard input.")
    ],
    tolerance: Annotated[
        float, typer.Option(help="Relative, for a schedule. A certificate gets none.")
    ] = 1e-6,
    deadline: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Score the schedule by the bits that it sends by this time."),
    ] = None,
    plot: outputs.PlotOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Judge a schedule or a certificate from anywhere."""
    from bcopt import verification
    from bcopt.deadline import verify_deadline

    with common.reporting_errors(as_json):
        if source == file == "-":
            raise InputError("only one of PROBLEM and FILE can come from standard input")
        outputs.prepare(plot)
        problem, document = load(source), documents.read(file)
        try:
            claim = verification.read_claim(document)
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
        end = None if deadline is None else seconds(deadline)
        if end is None:
            result = verification.verify(problem, claim, tolerance=tolerance)
        else:
            result = verify_deadline(problem, claim, end, tolerance=tolerance)
        if plot is not None:
            _draw(plot, problem, claim, result, end)
    if as_json:
        common.emit(result.to_document())
    else:
        common.say(f"{result.outcome.capitalize()}: {result.message}\nVerdict: {result.verdict}")
    raise typer.Exit(common.VERDICT_EXITS[result.verdict])
