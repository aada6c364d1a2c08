"""bcopt deadline"""

from typing import Annotated

import typer

from bcopt.cli import common, outputs
from bcopt.io.problems import load
from bcopt.model.display import amount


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
    from bcopt.deadline import solve_deadline

    with common.reporting_errors(as_json):
        outputs.prepare(plot)
        problem = load(source)
        delivery = solve_deadline(problem, seconds(time), method)
        outputs.save_schedule(output, delivery.schedule)
        outputs.save_plot(plot, problem, delivery.schedule, deadline=delivery.deadline)
    if as_json:
        common.emit(delivery.to_document())
        return
    common.say(repr(delivery.schedule))
    common.say(f"By {amount(delivery.deadline, 's')}: {100 * delivery.share:.8g} % of the bits")
    common.say("\n".join(f"  user {j}: {amount(bits, 'bit', 7)}" for j, bits in enumerate(delivery.bits, 1)))
    common.say(f"Proved: no schedule sends a share above {delivery.bound!r}")
