"""The command line. Each command's module imports what is heavy only when it runs."""

import io
import sys
from typing import Annotated

import typer

import bcopt
from bcopt.cli import campaign, cases, certify, check, conform, deadline, problem, solve, trace, verify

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
app.command()(conform.conform)
app.command()(campaign.campaign)
app.command()(trace.trace)
app.command()(problem.problem)
app.add_typer(cases.app, name="cases")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"bcopt {bcopt.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a legacy console has no µ or ²
    app(prog_name="bcopt")
