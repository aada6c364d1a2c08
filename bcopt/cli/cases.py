"""bcopt cases"""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from bcopt.cli import common
from bcopt.cli.certify import proof_lines
from bcopt.io.progress import tracked
from bcopt.model.errors import InputError
from bcopt.suites import corpus
from bcopt.suites.corpus import screens, store
from bcopt.suites.corpus.case import Case

if TYPE_CHECKING:
    from bcopt.suites.corpus.regression import Outcome

app = typer.Typer(
    help="List, show, export, check and rebuild the reference cases, or freeze your own.",
    add_completion=False,
    rich_markup_mode=None,
)

Ids = Annotated[list[str] | None, Option("--id", metavar="ID", help="A case or a glob. May be repeated.")]
Tags = Annotated[
    list[str] | None, Option("--tag", metavar="TAG", help="Cases with it: a, a,b or not:a. May be repeated.")
]
Folder = Annotated[
    Path | None, Option("--cases", metavar="FOLDER", help="Your cases, in place of the corpus.")
]


def _chosen(folder: Path | None, ids: list[str] | None, tags: list[str] | None) -> list[Case]:
    return corpus.select(corpus.load_cases(folder), ids=ids or (), tags=tags or ())


def _list_document(cases: Sequence[Case]) -> dict[str, Any]:
    return {"format": "bcopt-case-list/1", "cases": [screens.summary_of(case) for case in cases]}


def _conclude(
    outcomes: Sequence["Outcome"], as_json: bool, written: Sequence[str] = (), note: str = ""
) -> None:
    from bcopt.suites.corpus.regression import overall

    verdict, counts = overall(outcomes), Counter(outcome.verdict for outcome in outcomes)
    if as_json:
        results = [{"id": each.id, "verdict": each.verdict, "reason": each.reason} for each in outcomes]
        common.emit({"format": "bcopt-case-run/1", "verdict": verdict, "cases": results, "written": written})
    else:
        lines = [f"{each.id}: {each.verdict}: {each.reason}" for each in outcomes if each.verdict != "agree"]
        tally = ", ".join(f"{counts[word]} {word}" for word in common.VERDICT_EXITS if counts[word])
        common.say(
            "\n".join([*lines, f"{screens.counted(len(outcomes))}: {tally}{note}", f"Verdict: {verdict}"])
        )
    raise typer.Exit(common.VERDICT_EXITS[verdict])


@app.callback(invoke_without_command=True)
def _bare(
    context: typer.Context,
    ids: Ids = None,
    tags: Tags = None,
    folder: Folder = None,
    as_json: common.JsonOption = False,
) -> None:
    if context.invoked_subcommand is None:
        list_cases(ids, tags, folder, as_json)
    elif ids or tags or folder or as_json:
        with common.reporting_errors(as_json):
            raise InputError(f"put the options after `{context.invoked_subcommand}`")


@app.command("list")
def list_cases(
    ids: Ids = None, tags: Tags = None, folder: Folder = None, as_json: common.JsonOption = False
) -> None:
    """Each case's id, answer and purpose. This is the default."""
    with common.reporting_errors(as_json):
        cases = _chosen(folder, ids, tags)
    if as_json:
        common.emit(_list_document(cases))
    else:
        common.say(screens.listing(cases))


@app.command()
def show(
    name: Annotated[str, Argument(metavar="ID")],
    folder: Folder = None,
    problem: Annotated[bool, Option("--problem", help="Print only the line that a program gets.")] = False,
    as_json: common.JsonOption = False,
) -> None:
    """One case: its problem, its answer and its enclosure."""
    with common.reporting_errors(as_json):
        case, *others = _chosen(folder, [name], None)
        if others:
            raise InputError(f"{len(others) + 1} cases match; `bcopt cases --id PATTERN` lists them")
    if problem or as_json:
        common.emit(case.document if problem else store.to_document(case))
    else:
        proof = [] if case.certificate is None else ["\n".join(proof_lines(case.certificate))]
        common.say("\n\n".join(screens.details(case) + proof))


@app.command()
def export(
    file: Annotated[Path, Argument(metavar="FILE", help="Its name ends in .json, .csv or .mat.")],
    ids: Ids = None,
    tags: Tags = None,
    folder: Folder = None,
    as_json: common.JsonOption = False,
) -> None:
    """Write cases to one file: JSON, CSV, or .mat for MATLAB and Octave."""
    from bcopt.suites.corpus import export as exporting

    with common.reporting_errors(as_json):
        cases = _chosen(folder, ids, tags)
        if file.suffix.lower() == ".json" and file.resolve().parent == store.folder_of(folder).resolve():
            raise InputError(f"{file}: every .json file in that folder must be one case; export elsewhere")
        written = exporting.export(cases, file)
    if len(written) < len(cases):
        common.warn(f"bcopt: note: CSV cannot hold an invalid problem: {len(cases) - len(written)} left out")
    if as_json:
        common.emit(_list_document(written))
    else:
        common.say(f"Wrote {screens.counted(len(written))} to {file}")


@app.command()
def check(
    ids: Ids = None,
    tags: Tags = None,
    folder: Folder = None,
    method: Annotated[list[str] | None, Option(help="Run only this method. May be repeated.")] = None,
    as_json: common.JsonOption = False,
) -> None:
    """Check each stored proof and answer, and run every method on each case."""
    from bcopt.suites.corpus import regression

    with common.reporting_errors(as_json):
        cases = _chosen(folder, ids, tags)
        outcomes = [regression.checked(case, method or None) for case in tracked("Checking", cases)]
    _conclude(outcomes, as_json)


@app.command()
def rebuild(
    ids: Ids = None,
    tags: Tags = None,
    folder: Folder = None,
    write: Annotated[bool, Option("--write", help="Save the new answers, if every case agrees.")] = False,
    as_json: common.JsonOption = False,
) -> None:
    """Solve and prove each case afresh. Fails if an answer leaves its stored enclosure."""
    from bcopt.suites.corpus import regression

    with common.reporting_errors(as_json):
        cases = _chosen(folder, ids, tags)
        outcomes = [regression.rebuilt(case) for case in tracked("Checking", cases)]
        changed = [
            outcome.renewed
            for case, outcome in zip(cases, outcomes, strict=True)
            if outcome.renewed and store.to_document(outcome.renewed) != store.to_document(case)
        ]
        written = changed if write and regression.overall(outcomes) == "agree" else []
        for case in written:
            store.write_case(case, store.folder_of(folder))
    if regression.overall(outcomes) != "agree":
        note = "; nothing is written"
    elif changed:
        note = f"; {len(changed)} {'rewritten' if write else 'would be rewritten by --write'}"
    else:
        note = "; no file changes"
    _conclude(outcomes, as_json, [case.id for case in written], note)


@app.command()
def freeze(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="It is made if need be.")],
    sources: Annotated[list[str], Argument(metavar="PROBLEM", help="JSON or TOML files.")],
    name: Annotated[str | None, Option("--id", metavar="ID", help="By default, the file's name.")] = None,
    tags: Annotated[list[str] | None, Option("--tag", metavar="TAG", help="May be repeated.")] = None,
    catches: Annotated[str, Option(metavar="TEXT", help="Which mistake the case shows.")] = "",
    as_json: common.JsonOption = False,
) -> None:
    """Store your own problems with their proved answers, as a regression suite."""
    from bcopt.suites.corpus import freezing

    with common.reporting_errors(as_json):
        cases, kept = freezing.freeze(
            folder, common.expanded(sources), name=name, tags=tags or (), catches=catches
        )
    for key in kept:
        common.warn(f"bcopt: note: {key} is frozen already, and is left as it is")
    if as_json:
        common.emit(_list_document(cases))
    else:
        lines = [f"{folder / case.id}.json: {screens.answer_of(case)}" for case in cases]
        common.say("\n".join([*lines, f"Froze {screens.counted(len(cases))}"]))
