"""Running campaigns, planting faults in their workers, and reading what they store."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
from typer.testing import CliRunner

import bcopt
from bcopt.cli import app
from bcopt.io.bundled import reference_folder
from bcopt.model.certificate import digest
from bcopt.suites import generate
from tests.support import wait_until

QUICK = ["--method", "direct", "--family", "plain", "--output", "out"]


def campaign(*words, code=0):
    result = CliRunner().invoke(app, ["campaign", *map(str, words)], catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def validated(document, name):
    schema = json.loads((reference_folder() / "schemas" / f"{name}.schema.json").read_text())
    jsonschema.Draft202012Validator(schema).validate(document)
    return document


def summary(*words, code=0):
    return validated(json.loads(campaign(*words, "--json", code=code).stdout), "campaign-summary")


def lines(folder="out"):
    text = Path(folder, "results.jsonl").read_text()
    return [validated(json.loads(line), "campaign-result") for line in text.splitlines()]


def plain(index):
    return generate.seeded("plain", 0, index)


def assert_each_agrees_once(count):
    found = sorted((line["id"], line["outcome"], line["problem_sha256"]) for line in lines())
    assert found == sorted((f"plain-{i}", "agree", digest(plain(i))) for i in range(count))


class Lab:
    """A working folder whose campaigns have workers that do as `plant` says."""

    def __init__(self, folder):
        self.faults = folder / "faults"
        self.faults.mkdir()
        shutil.copy(Path(__file__).with_name("sabotage.py"), self.faults / "sitecustomize.py")
        (self.faults / "calls").touch()
        self.processes = []

    def plant(self, fault, problem=None):
        path = self.faults / ("any" if problem is None else digest(problem))
        path.write_text(fault)
        return path

    def calls(self):
        """(worker, its parent, fault, BLAS threads) for each call of the solver."""
        rows = [line.split() for line in (self.faults / "calls").read_text().split("\n")[:-1]]
        return [(int(row[0]), int(row[1]), " ".join(row[2:-1]), row[-1]) for row in rows]

    def hung(self):
        """The first worker that hangs, and its parent."""
        return wait_until(lambda: [call[:2] for call in self.calls() if call[2].startswith("hang")])[0]

    def start(self, *words, output=subprocess.PIPE, **environment):
        path = os.pathsep.join([str(self.faults), str(Path(bcopt.__file__).parent.parent)])
        process = subprocess.Popen(
            [sys.executable, "-m", *map(str, words)],
            stdout=output,
            stderr=output,
            text=True,
            env=os.environ | {"PYTHONPATH": path} | environment,
            start_new_session=True,
        )
        self.processes.append(process)
        return process


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lab = Lab(tmp_path)
    monkeypatch.syspath_prepend(lab.faults)
    yield lab
    for process in lab.processes:
        with process:
            process.kill()
