"""bcopt cases"""

import typer

from bcopt import corpus
from bcopt.cli import common

app = typer.Typer(help="List, show, export, check and rebuild the reference cases, or freeze your own.")


@app.callback(invoke_without_command=True)
def listing(as_json: common.JsonOption = False) -> None:
    with common.reporting_errors(as_json):
        cases = corpus.load_cases()
    if as_json:
        common.emit({"format": "bcopt-case-list/1", "cases": [{"id": case.id} for case in cases]})
    else:
        common.say("\n".join(case.id for case in cases))
