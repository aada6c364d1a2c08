"""Small programs to test the runner on, and ways to run it."""

import json
import sys
import textwrap

import jsonschema
from typer.testing import CliRunner

import bcopt
from bcopt.cli import app
from bcopt.io.bundled import reference_folder
from bcopt.suites.conformance.runner import Runner, Settings
from bcopt.suites.conformance.suite import Question

# 3 J in 1 s carry log2(1 + 3) = 2 bits.
ONE_SECOND = bcopt.Problem(times=[0], energies=[3], gains=[1], bits=[2], bandwidth=1, noise_power=1)
RIGHT = '{"status": "optimal", "completion_time": 1, "starts": [0], "rates": [[2]]}'
VALID = Question.of_problem("valid", "plain", ONE_SECOND)
INVALID = Question(
    id="invalid", family="invalid", document={"times": -1}, problem=None, flaw="it is nonsense"
)

_PRELUDE = f"""
import json, math, os, signal, subprocess, sys, time
RIGHT = {RIGHT!r}

def greedy(problem, log=math.log2):
    "For one user, spend each harvest in its own epoch."
    if len(problem["gains"]) > 1 or len(problem) > 7:
        return dict(status="unsupported")
    times, noise = problem["times"], problem["noise_power"] / problem["gains"][0]

    def by(end):
        edges = [0] + [t for t in times if t < end] + [end]
        spans = list(zip(edges, edges[1:], [0] + problem["energies"]))
        rates = [problem["bandwidth"] * log(1 + e / (b - a) / noise) if b > a else 0 for a, b, e in spans]
        sent = sum(rate * (b - a) for rate, (a, b, e) in zip(rates, spans))
        return sent >= problem["bits"][0], dict(completion_time=end, starts=edges[:-1], rates=[rates])

    low, high = 0, 1e-9
    while not by(high)[0]:
        low, high = high, 2 * high
        if high > 1e20:
            return dict(status="infeasible")
    for _ in range(80):
        middle = (low + high) / 2
        low, high = (low, middle) if by(middle)[0] else (middle, high)
    return by(high)[1]
"""


def script(folder, body, name="program.py"):
    """The command that runs `body` after the prelude."""
    path = folder / name
    path.write_text(_PRELUDE + textwrap.dedent(body), encoding="utf-8")
    return sys.executable, "-I", "-S", str(path)


def run(command, questions=(VALID,), **settings):
    with Runner(Settings(command=command, **settings)) as runner:
        return list(runner.results(questions))


def conform(*words):
    return CliRunner().invoke(app, ["conform", *map(str, words)], catch_exceptions=False)


def checked(text):
    """The report in a run's standard output, which must fit its schema."""
    document = json.loads(text)
    schema = json.loads((reference_folder() / "schemas" / "conformance.schema.json").read_text())
    jsonschema.validate(document, schema)
    return document


def report(*words):
    result = conform("--json", *words)
    return result.exit_code, checked(result.stdout)
