"""bcopt check"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

from bcopt.cli import common, outputs
from bcopt.cli.certify import proof_lines
from bcopt.io.problems import load
from bcopt.model.problem import Problem, summary
from bcopt.model.schedule import NoSchedule
from bcopt.solvers.methods import METHODS

if TYPE_CHECKING:
    from bcopt.crosscheck import Report


def _method_lines(report: "Report") -> Iterator[str]:
    yield f"{'Method':12}{'completion time (s)':24}{'from the proof':16}took"
    for run in report.runs:
        if run.schedule is None:
            yield f"  {run.name:10}{run.status}: {run.message}"
        else:
            error = "no proof" if run.error is None else f"{run.error:.1e}" if run.error else "inside"
            yield f"  {run.name:10}{run.schedule.completion_time!r:24}{error:16}{run.seconds:.3f} s"
    for pair in report.comparisons:
        names, mark = f"{pair.first} to {pair.second}", "" if pair.agree else "  DIFFER"
        yield f"  {names:22}distance {pair.distance:.1e}, time {pair.time_gap:.1e}{mark}"


def _statement_lines(report: "Report") -> Iterator[str]:
    from bcopt.judge.findings import STATEMENTS, worst

    judged = [run for run in report.runs if run.findings]
    if not judged:
        return
    yield f"{'Statement':57}worst violation"
    for findings in zip(*(run.findings for run in judged), strict=True):
        finding = worst(findings)
        label = f"  {finding.statement:13}{STATEMENTS[finding.statement]:42}"
        if finding.status == "not applicable":
            yield f"{label}not applicable: {finding.message}"
        else:
            yield f"{label}{finding.size:<9.1e}{'FAILS' if finding.fails else 'holds'}"
    label = f"  {'Uniqueness':13}{'one schedule (Theorems 1.3 and 2.4)':42}"
    if report.comparisons:
        same = all(pair.agree for pair in report.comparisons)
        apart = np.max([pair.distance for pair in report.comparisons])
        yield f"{label}{apart:<9.1e}{'holds' if same else 'FAILS'}"
    else:
        yield f"{label}not tested: only one method gave a schedule"


def _screen(source: str, problem: Problem, report: "Report") -> str:
    blocks = [
        [f"{source}: {summary(problem)}"],
        [] if report.schedule is None else [repr(report.schedule)],
        [] if report.certificate is None else proof_lines(report.certificate),
        list(_method_lines(report)),
        list(_statement_lines(report)),
        [f"{run.name}: {fault}" for run in report.runs for fault in run.faults],
        [f"Verdict: {report.verdict}", f"  {report.reason}"],
    ]
    if problem.extensions and report.schedule is not None:
        blocks[4].append(
            f"  With {' and '.join(problem.extensions)}, the theorems are checked with their exceptions."
        )
    return "\n\n".join("\n".join(block) for block in blocks if block)


def check(
    source: common.ProblemArgument,
    method: Annotated[list[str] | None, typer.Option(help="Run only this method. May be repeated.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Run methods that would take long, too.")] = False,
    output: outputs.ScheduleOption = None,
    plot: outputs.PlotOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Solve by every method that applies, compare them, check the theorems and prove the answer."""
    from bcopt import crosscheck

    with common.reporting_errors(as_json):
        outputs.prepare(plot)
        problem = load(source)
        report = crosscheck.check(problem, methods=method or None, force=force)
        infeasible = report.certificate is not None and report.certificate.status == "infeasible"
        outputs.save_schedule(output, NoSchedule("infeasible") if infeasible else report.schedule)
        history = None
        if plot and any(run.name == "flowright" and run.schedule for run in report.runs):
            run = METHODS["flowright"].load().run(problem)
            history = [run.initial_bound, *run.history]
        outputs.save_plot(plot, problem, report.schedule, history=history)
    if as_json:
        common.emit(report.to_document())
    else:
        common.say(_screen(source, problem, report))
    raise typer.Exit(common.VERDICT_EXITS[report.verdict])
