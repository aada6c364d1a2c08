"""The files that a command writes besides what it prints."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bcopt.cli import common
from bcopt.io import documents
from bcopt.io.files import write_atomically
from bcopt.problem import Problem
from bcopt.schedule import Schedule

PlotOption = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the answer: .png, .svg or .pdf.")]
ScheduleOption = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Save the schedule: .csv, or else JSON.")
]


def prepare(plot: Path | None) -> None:
    """Refuse a picture that cannot be made before the work is done, not after."""
    if plot is not None:
        from bcopt.io import figures

        figures.format_of(plot)


def save_schedule(path: Path | None, schedule: Schedule) -> None:
    if path is not None:
        is_csv = path.suffix.lower() == ".csv"
        write_atomically(
            path, schedule.to_csv() if is_csv else documents.dumps(schedule.to_document()) + "\n"
        )


def save_plot(path: Path | None, problem: Problem, schedule: Schedule | None, **options: Any) -> None:
    if path is None:
        return
    if schedule is None:
        common.warn(f"bcopt: there is no schedule to draw, so {path} is not written")
        return
    from bcopt import plot
    from bcopt.io import figures

    figures.save(plot.figure(problem, schedule, **options), path)
