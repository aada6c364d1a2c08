"""The command line. Each command's module imports what is heavy only when it runs."""

import io
import sys

import typer

from bcopt.cli import certify, check, deadline, problem, solve, trace, verify

app = typer.Typer(
    help="Cross-checked and certified schedules for an energy-harvesting broadcast channel.",
    epilog="Exit codes: 0 done, 1 disagreement, 2 bad input or usage, 3 inconclusive.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(check.check)
app.command()(solve.solve)
app.command()(certify.certify)
app.command()(verify.verify)
app.command()(deadline.deadline)
app.command()(trace.trace)
app.command()(problem.problem)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a legacy console has no µ or ²
    app(prog_name="bcopt")
