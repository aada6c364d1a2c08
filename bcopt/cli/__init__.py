"""The command line. Each command's module imports what is heavy only when it runs."""

import atexit
import gc
import io
import sys
from itertools import takewhile
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

import bcopt
from bcopt.cli import (
    campaign,
    cases,
    certify,
    check,
    common,
    conform,
    deadline,
    problem,
    solve,
    trace,
    verify,
)
from bcopt.io import files


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        """Under --json, a usage error gets its document like any other bad input."""
        as_json = "--json" in takewhile(lambda word: word != "--", ctx.args)
        try:
            with files.noting_reads():
                return super().invoke(ctx)
        except Exception as error:
            # The class of usage errors is click's in some versions of typer, and private in others.
            if as_json and hasattr(error, "format_message"):
                common.emit({"status": "invalid", "message": error.format_message()})
            raise


app = typer.Typer(
    cls=_Commands,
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
    # Imports make many objects and little garbage: searching them, then and at exit, only delays a short run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    app(prog_name="bcopt")
