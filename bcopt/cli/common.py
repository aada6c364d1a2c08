"""What every command shares: arguments, output and exit codes."""

import glob
import itertools
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from bcopt.cli import failure
from bcopt.io import documents
from bcopt.io.terminal import printable
from bcopt.io.terminal import warn as warn
from bcopt.model.errors import BcoptError, InconclusiveError, InfeasibleError
from bcopt.model.schedule import NoSchedule

ProblemArgument = Annotated[
    str,
    typer.Argument(
        metavar="PROBLEM",
        help="A JSON or TOML file, - for standard input, or a reference case such as paper.",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]

VERDICT_EXITS = {"agree": 0, "disagree": 1, "inconclusive": 3}


def say(text: str = "") -> None:
    """Plain text on standard output."""
    print(printable(text), flush=True)


def expanded(names: Iterable[str]) -> list[str]:
    """File names with their patterns expanded, which the shells of Windows leave to the program."""
    found = ([name] if os.path.exists(name) else sorted(glob.glob(name)) or [name] for name in names)  # noqa: PTH110, PTH207
    return list(itertools.chain.from_iterable(found))


def emit(document: Any) -> None:
    """The one JSON document of a --json run."""
    print(documents.dumps(document), flush=True)


def complain(error: BcoptError) -> None:
    """Tell the user of an error, or pass it on if it is a failure of bcopt's and not of their input."""
    if failure.is_the_machines(error):
        raise error
    status = NoSchedule.from_error(error).status
    warn(f"bcopt: {'error' if status == 'invalid' else status}: {error}")


def exit_code(error: BcoptError) -> int:
    if isinstance(error, InfeasibleError):
        return 0
    return 3 if isinstance(error, InconclusiveError) else 2


@contextmanager
def reporting_errors(as_json: bool) -> Iterator[None]:
    """Turn our errors into a message, a document under --json, and the exit code."""
    try:
        yield
    except BcoptError as error:
        if failure.is_the_machines(error):
            failure.end(error, as_json=as_json)
        answer = NoSchedule.from_error(error)
        complain(error)
        if as_json:
            verdict = {"verdict": "inconclusive"} if isinstance(error, InconclusiveError) else {}
            emit({"status": answer.status, "message": answer.message, **verdict})
        raise typer.Exit(exit_code(error)) from None
