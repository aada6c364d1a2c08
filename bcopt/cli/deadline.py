"""bcopt deadline"""

from typing import Annotated

import typer

from bcopt.cli import common, outputs, screens
from bcopt.io.progress import Progress
from bcopt.model.display import amount
from bcopt.model.problem import horizon


def seconds(text: str) -> float:
    """A time from the command line: seconds, or a number with its unit."""
    try:
        return float(text)
    except ValueError:
        from bcopt.io import units

        return units.measure("deadline", text, "time")[0]


def deadline(
    source: common.ProblemArgument,
    time: Annotated[str, typer.Argument(metavar="TIME", help='Seconds, or a time with its unit: "12 h".')],
    method: Annotated[str, typer.Option(help="auto, convex or direct.")] = "auto",
    output: outputs.ScheduleOption = None,
    plot: outputs.PlotOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Find the largest share of the bits that can be sent by a given time.

    For two users, --plot draws the departure region.
    """
    from bcopt.deadline import by_deadline, solve_deadline

    with common.reporting_errors(as_json):
        outputs.prepare(plot)
        problem = by_deadline(outputs.load(source), seconds(time))
        with Progress("Solving"):
            delivery = solve_deadline(problem, horizon(problem), method)
        outputs.save_schedule(output, delivery.schedule)
        outputs.save_plot(plot, problem, delivery.schedule, deadline=delivery.deadline)
    if as_json:
        common.emit(delivery.to_document())
        return
    common.say(repr(delivery.schedule))
    share = screens.value_text(problem, delivery.share, 8) + ", which silence attains" * (delivery.bound == 0)
    common.say(f"By {amount(delivery.deadline, 's')}: {share}")
    common.say("\n".join(screens.user_lines(delivery.bits, most=problem.users)))
    common.say(f"Proved: no schedule sends a share above {delivery.bound!r}")
