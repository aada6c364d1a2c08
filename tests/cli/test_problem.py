import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import bcopt
from bcopt.cli import app
from tests.io.test_problems import EXTENDED, parse


def run(*arguments, text=None):
    return CliRunner().invoke(app, ["problem", *map(str, arguments)], input=text)


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_canonical_json_is_printed(flags):
    result = run("-", *flags, text=EXTENDED)
    assert result.exit_code == 0
    assert json.loads(result.stdout) == parse(EXTENDED).to_document()


def test_it_can_be_written_to_a_file(tmp_path):
    result = run("paper", "-o", tmp_path / "paper.json")
    assert (result.exit_code, result.stdout) == (0, "")
    assert bcopt.load(tmp_path / "paper.json") == bcopt.load("paper")


def test_a_bad_problem_exits_2_and_leaves_the_output_alone(tmp_path):
    (path := tmp_path / "out.json").write_text("old")
    result = run("-", "-o", path, text=EXTENDED.replace("1 MHz", "1 MJ"))
    assert (result.exit_code, path.read_text()) == (2, "old")
    assert "bandwidth needs a unit of frequency" in result.stderr


def test_solving_a_json_problem_imports_no_heavy_library():
    program = (
        "import sys; from bcopt.cli import app; app(['solve', 'paper'], standalone_mode=False);"
        "print(*sys.modules)"
    )
    output = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    modules = set(output.stdout.splitlines()[-1].split())
    assert "bcopt.io.problems" in modules
    assert not modules & {"pint", "pandas", "pvlib", "openpyxl", "matplotlib", "cvxpy", "numba", "dask"}
