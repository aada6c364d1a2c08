"""check, solve, certify, verify and deadline: their screens, documents and exit codes."""

import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import bcopt
from bcopt.cli import app
from bcopt.solvers.methods import METHODS
from tests.support import small


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command, code=0, stdin=None):
    result = CliRunner().invoke(app, command.split(), input=stdin, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def text_of(value):
    return json.dumps(value.to_document()) + "\n"


def test_check_prints_one_screen():
    screen = run("check paper").stdout
    for part in [
        "19.1992 h",
        "23.3",
        "flowright",
        "convex",
        "direct",
        "Proved",
        "Theorem 2.3",
        "Verdict: agree",
    ]:
        assert part in screen
    assert len(screen.splitlines()) <= 40 and max(map(len, screen.splitlines())) <= 100


def test_check_on_real_sunlight():
    document = json.loads(run("check solar-week --json").stdout)
    assert document["verdict"] == "agree"
    assert document["completion_time"] == pytest.approx(558871.1560734672, rel=1e-12)


def test_check_exits_1_on_disagreement_and_3_when_inconclusive(monkeypatch):
    assert "Verdict: inconclusive" in run("check three-users --method flowright", 3).stdout
    flowright = METHODS["flowright"].load()
    attempt = flowright.attempt
    monkeypatch.setattr(flowright, "attempt", lambda problem: attempt(problem.with_share(1.01)))
    assert "flowright is wrong" in run("check paper --method flowright", 1).stdout


@pytest.mark.parametrize("command", ["solve", "check", "certify"])
def test_a_correct_infeasible_exits_0(command):
    assert "infeasible" in run(f"{command} below-energy-floor --json").stdout
    assert (
        "no schedule" in (screen := run(f"{command} below-energy-floor").stdout) or "J is missing" in screen
    )


def test_solve_answers_each_line_and_goes_on_after_a_bad_one():
    lines = text_of(small()) + '{"times": [0]}\n' + text_of(small(energies=[1, 1, 1]))
    answers = map(json.loads, run("solve - --json", 2, lines).stdout.splitlines())
    assert [answer["status"] for answer in answers] == ["optimal", "invalid", "infeasible"]


def test_solve_reads_a_document_of_many_lines():
    answer = run("solve - --json", stdin=json.dumps(small().to_document(), indent=2)).stdout
    assert bcopt.Schedule.from_document(json.loads(answer)) == bcopt.solve(small())


def test_solve_tells_flowrights_progress_and_what_it_does_not_cover():
    progress = json.loads(run("solve paper --method flowright --json").stdout)["flowright"]
    assert (
        round(progress["initial_bound"] / 3600, 2) == 20.08 and len(progress["history"]) == progress["sweeps"]
    )
    assert json.loads(run("solve three-users --method flowright --json", 2).stdout)["status"] == "unsupported"


@pytest.mark.parametrize(
    ("command", "outcome"),
    [
        ("solve paper -o a.json", "optimal"),
        ("certify paper -o a.json", "proved"),
    ],
)
def test_what_is_saved_verifies_for_its_own_problem_only(command, outcome):
    run(command)
    name = command.split()[-1]
    assert json.loads(run(f"verify paper {name} --json").stdout)["outcome"] == outcome
    assert "Verdict: disagree" in run(f"verify solar-week {name}", 1).stdout


def test_a_schedule_exports_to_csv(tmp_path):
    run("solve paper -o a.csv")
    assert (tmp_path / "a.csv").read_text() == bcopt.solve(bcopt.load("paper")).to_csv()


def test_the_deadline_form_takes_units_and_verify_scores_on_it():
    assert "37.018" in run("deadline paper 12h -o a.json").stdout
    assert "Optimal" in run("verify paper a.json --deadline 43200").stdout
    assert "Short" in run("verify paper a.json --deadline 13h", 1).stdout
    assert "time" in run("deadline paper 12J", 2).stderr


@pytest.mark.parametrize(
    ("command", "code", "start"),
    [
        ("solve paper --plot a.png", 0, b"\x89PNG"),
        ("check paper --plot a.pdf", 0, b"%PDF"),
        ("verify paper - --plot a.svg", 1, b"<?xml"),
        ("deadline paper 12h --plot a.PNG", 0, b"\x89PNG"),
    ],
)
def test_pictures_are_written(command, code, start, tmp_path):
    run(command, code, text_of(bcopt.solve(bcopt.load("paper").replace(battery=230))))
    assert (tmp_path / command.split()[-1]).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("check papr", "'paper'"),
        ("solve paper --method best", "unknown method"),
        ("solve paper --plot a.gif", ".png, .svg or .pdf"),
        ("solve paper -o no/such/folder.json", "folder.json"),
        ("verify paper missing.json", "missing.json"),
        ("solve paper -o -", "takes a file name"),
        ("verify - -", "only one"),
        ("check \x1b[2J", "\\x1b[2J"),
    ],
)
def test_bad_input_exits_2_with_its_cause(command, message):
    result = run(command, 2)
    assert message in result.stderr and result.stdout == ""
    assert json.loads(run(command + " --json", 2).stdout)["status"] == "invalid"


@pytest.mark.parametrize("command", ["solve", "check", "certify", "problem"])
@pytest.mark.parametrize("name", ["link.toml", "roof.csv"])
def test_an_input_is_never_overwritten(command, name, tmp_path):
    (tmp_path / "roof.csv").write_text("time (s),energy (J)\n0,3\n")
    (tmp_path / "link.toml").write_text(
        'bandwidth = 1\nnoise_power = 1\ngains = [1]\nbits = [2]\n[trace]\nfile = "roof.csv"\n'
    )
    before = (tmp_path / name).read_text()
    assert "is an input" in run(f"{command} link.toml -o ./{name}", 2).stderr
    assert (tmp_path / name).read_text() == before


@pytest.mark.parametrize("command", ["solve", "check"])
def test_an_infeasible_answer_replaces_an_earlier_schedule(command, tmp_path):
    run("solve paper -o a.json")
    run(f"{command} below-energy-floor -o a.json")
    assert json.loads((tmp_path / "a.json").read_text())["status"] == "infeasible"
    assert "not written" in run(f"{command} below-energy-floor -o a.csv").stderr


@pytest.mark.parametrize("command", ["campaign -n 0", "solve", "verify paper a --tolerance x", "cases show"])
def test_a_usage_error_has_its_document_too(command):
    assert json.loads(run(f"{command} --json", 2).stdout)["status"] == "invalid"


def test_a_missing_extra_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert 'pip install ".[plot]"' in run("solve paper --plot a.png", 2).stderr


def test_solve_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "bcopt", "solve", "paper"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "scipy.optimize" in imported
    assert not imported & {"cvxpy", "numba", "matplotlib", "pandas", "pint", "flint", "hypothesis", "dask"}
