"""Nothing released breaks. A folder here holds a release's public names, and a file of each stored kind."""

import dataclasses
import functools
import inspect
import json
import re
from pathlib import Path

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

import bcopt
from bcopt.cli import app
from bcopt.model.certificate import digest
from bcopt.model.schedule import read_answer
from bcopt.suites.corpus import load_cases, store
from tests.suites.corpus.schemas import validated

FIRST = Path(__file__).parent / "0.1.0"
PROBLEMS = ["arrivals", "battery", "fading", "infeasible", "paper", "three-users"]


def stored(name):
    return validated(json.loads((FIRST / name).read_text(encoding="utf-8")))


def run(*words):
    result = CliRunner().invoke(app, [*map(str, words), "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def holds(line):
    """A line is `name.attribute`, `name(parameter)`, `name(parameter) at 1` or `bcopt command --flag`."""
    if line.startswith("bcopt "):
        _, *names, flag = line.split()
        command = functools.reduce(lambda group, name: group.commands[name], names, commands())
        return any(flag in (*option.opts, *option.secondary_opts) for option in command.params)
    path, parameter, position = re.fullmatch(r"([\w.]+)(?:\((\w+)\))?(?: at (\d+))?", line).groups()
    *owners, name = path.split(".")
    owner = functools.reduce(getattr, owners, bcopt)
    if parameter is None:
        fields = dataclasses.fields(owner) if dataclasses.is_dataclass(owner) else ()
        return hasattr(owner, name) or name in [field.name for field in fields]
    parameters = inspect.signature(getattr(owner, name)).parameters
    if position is not None:
        found = list(parameters.values())[int(position)]
        return (found.name, found.kind) == (parameter, found.POSITIONAL_OR_KEYWORD)
    return parameter in parameters


@functools.cache
def commands():
    return typer.main.get_command(app)


def test_every_name_parameter_and_flag_is_still_there():
    lines = (FIRST / "interface.txt").read_text(encoding="utf-8").splitlines()
    assert len(lines) > 500
    assert [line for line in lines if not holds(line)] == []
    assert not any(
        map(holds, ["Problem.colour", "solve(colour)", "solve(method) at 0", "bcopt solve --colour"])
    )


def test_no_released_call_needs_a_new_argument():
    lines = (FIRST / "interface.txt").read_text(encoding="utf-8").splitlines()
    for path in {line.partition("(")[0] for line in lines if "(" in line}:
        signature = inspect.signature(functools.reduce(getattr, path.split("."), bcopt))
        signature.bind(**{name: None for name in signature.parameters if f"{path}({name})" in lines})


@pytest.mark.parametrize("name", PROBLEMS)
def test_stored_documents_open_whole_and_are_accepted(name):
    paths = {kind: FIRST / f"{name}.{kind}.json" for kind in ("problem", "schedule", "certificate")}
    documents = {kind: stored(path.name) for kind, path in paths.items()}
    problem = bcopt.load(paths["problem"])
    assert problem.to_document() == documents["problem"]
    assert read_answer(documents["schedule"]).to_document() == documents["schedule"]
    assert bcopt.Certificate.from_document(documents["certificate"]).to_document() == documents["certificate"]
    assert digest(problem) == documents["certificate"]["problem_sha256"]
    for kind in ("schedule", "certificate"):
        assert run("verify", paths["problem"], paths[kind])["verdict"] == "agree"
    assert bcopt.certify(problem).to_document().keys() == documents["certificate"].keys()


def test_a_delivery_is_accepted_and_found_again():
    old, problem = stored("paper.by-noon.json"), FIRST / "paper.problem.json"
    judged = run("verify", problem, FIRST / "paper.by-noon.json", "--deadline", "12 h")
    assert (judged["outcome"], judged["share"]) == ("optimal", pytest.approx(0.370182805))
    new = run("deadline", problem, "12 h")
    for key in ("completion_time", "starts", "powers", "rates"):
        np.testing.assert_allclose(new[key], old[key], rtol=1e-9)
    assert [new["share"], new["bound"], new["bits"][0] / 8e8] == pytest.approx([0.370182805] * 3)


def test_a_toml_problem_gives_the_same_numbers():
    assert bcopt.load(FIRST / "link.toml").to_document() == stored("suite/link.json")["problem"]


def test_frozen_and_exported_cases_open_whole_and_are_accepted():
    frozen = load_cases(FIRST / "suite")
    assert [store.to_document(case) for case in frozen] == [
        stored(f"suite/{case.id}.json") for case in frozen
    ]
    assert len(run("cases", "check", "--cases", FIRST / "suite", "--method", "convex")["cases"]) == 2
    for document in stored("published.cases.json")["cases"]:
        case = store.from_document(document)
        assert store.to_document(case) == document
        for answer in (case.expected, case.certificate):
            assert bcopt.verify(case.problem, answer).verdict == "agree"
