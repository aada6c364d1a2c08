"""bcopt cases, as a user runs it."""

import csv
import json
import shutil
import subprocess
from pathlib import Path

import pytest
from scipy.io import loadmat
from typer.testing import CliRunner

import bcopt
from bcopt.cli.cases import app
from bcopt.solvers import methods
from bcopt.suites import corpus
from bcopt.suites.corpus import answers, store
from tests.suites.corpus.schemas import validated

CASES = {case.id: case for case in corpus.load_cases()}
PROBLEM = {
    "bandwidth": 1,
    "noise_power": 1,
    "gains": [1, 0.25],
    "bits": [3, 4],
    "times": [0, 2],
    "energies": [12, 16],
}


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    """The corpus, which was read above, is not read again for every command."""
    monkeypatch.chdir(tmp_path)
    load, bundled = store.load_cases, store.folder_of(None)
    monkeypatch.setattr(
        store, "load_cases", lambda folder: [*CASES.values()] if folder == bundled else load(folder)
    )


def run(*arguments, code=0, stdin=None):
    result = CliRunner().invoke(app, arguments, input=stdin, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def document(*arguments, code=0):
    return validated(json.loads(run(*arguments, "--json", code=code).stdout))


def saved(name, **changes):
    Path(name).write_text(json.dumps(PROBLEM | changes))
    return name


def edit(path, change):
    case = json.loads(Path(path).read_text())
    change(case)
    Path(path).write_text(json.dumps(case))


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.fixture
def suite():
    run("freeze", "suite", saved("a.json"), saved("b.json", bits=[30, 40]))
    return "suite"


def test_the_bare_command_lists():
    lines = run().stdout.splitlines()
    assert [line.split()[0] for line in lines[: len(CASES)]] == list(CASES)
    assert [entry["id"] for entry in document()["cases"]] == list(CASES)
    assert document("--tag", "invalid") == document("list", "--tag", "invalid")
    assert "19.1992 h" in run("--id", "paper").stdout


@pytest.mark.parametrize("columns", [40, 80, 200])
def test_the_list_fits_the_terminal(monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    assert columns - 20 < max(map(len, run().stdout.splitlines())) <= columns


def test_new_goals_and_keys_are_listed_only_when_asked_for():
    def formats(*options):
        run("export", "out.json", "--id", "*share*", "--id", "paper", *options)
        return {
            case["id"]: case["problem"]["format"]
            for case in json.loads(Path("out.json").read_text())["cases"]
        }

    asked = formats("--with", "share")
    assert asked["share-paper"] == "bcopt-problem/2" and "mixed-share" not in asked
    assert "mixed-share" in formats("--with", "all")
    assert {entry["goal"] for entry in document()["cases"]} == {"time", None}
    assert "37.0183 %" in run("--with", "share", "--id", "share-paper").stdout
    assert "it needs --with share" in run("--id", "share-paper", code=2).stderr
    assert "add --with modes" in run("--tag", "modes", code=2).stderr


def test_slots_are_exported_as_a_program_gets_them_with_a_power_for_each():
    run(
        "export",
        "out.mat",
        "--suite",
        "slots",
        "--with",
        "fading",
        "--order",
        "next-slot",
        "--id",
        "slots-defer",
    )
    case = loadmat("out.mat", simplify_cells=True)["cases"]
    assert (case["problem"]["energies"].tolist(), case["problem"]["gains"].tolist()) == (
        [2, 3, 0, 3],
        [1] * 4,
    )
    assert case["expected"]["powers"] == pytest.approx([0, 5 / 3, 5 / 3, 5 / 3])
    assert json.loads(run("show", "slots-defer", "--problem").stdout)["battery"] is None


def test_every_goal_can_be_frozen_checked_and_rebuilt():
    run("freeze", "suite", "share-common", "throughput-weighted", "slots-next-slot", "slots-final-too-high")
    assert json.loads(Path("suite/slots-next-slot.json").read_text())["problem"]["order"] == "next-slot"
    assert document("check", "--cases", "suite", "--method", "direct")["verdict"] == "agree"
    assert "4 agree; no file changes" in run("rebuild", "--cases", "suite").stdout
    edit("suite/throughput-weighted.json", lambda case: case["problem"].update(weights=[1, 2.001]))
    assert "outside the stored" in run("rebuild", "--cases", "suite", code=1).stdout


def test_show():
    text = run("show", "paper").stdout
    assert all(part in text for part in ("Antepli", "noise_power", "5 segments", "Proved: 69117.2254"))
    assert "Invalid: gains[1] must be positive" in run("show", "invalid-gain-zero").stdout
    assert "Infeasible: " in run("show", "below-energy-floor").stdout
    assert len(run("show", "solar-year").stdout.splitlines()) < 50
    assert document("show", "fading") == store.to_document(CASES["fading"])
    assert json.loads(run("show", "invalid-energy-null", "--problem").stdout)["energies"] == [4, None, 8]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["show", "papr"], "the nearest known one is 'paper'"),
        (["show", "order-1*"], "2 cases match"),
        (["--tag", "base", "list"], "put the options after `list`"),
        (["--cases", "absent"], "cannot read the folder"),
        (["export", "cases.xlsx"], "must end in .json, .csv or .mat"),
        (["export", "absent/cases.mat", "--id", "paper"], "cannot write it"),
        (["export", "cases.csv", "--tag", "invalid"], "cannot hold invalid cases"),
        (["check", "--id", "paper", "--method", "driect"], "'direct'"),
        (["freeze", "suite", "absent.json"], "no such file"),
        (["freeze", "suite", "paper", "--id", "../up"], "an id must be"),
        (["freeze", "suite", "paper", "--tag", "a,b"], "a tag must be"),
        (["freeze", "suite", "paper", "battery", "--id", "x"], "--id names one case"),
        (["freeze", "suite", "-"], "give one with --id"),
    ],
)
def test_bad_usage_is_explained_and_writes_nothing(arguments, message):
    assert message in run(*arguments, code=2).stderr
    assert contents(".") == {}


def test_an_error_under_json_is_one_document():
    assert json.loads(run("show", "papr", "--json", code=2).stdout)["status"] == "invalid"


def test_export_as_json():
    assert len(document("export", "out.json", "--tag", "ties,invalid")["cases"]) > 40
    for case in validated(json.loads(Path("out.json").read_text()))["cases"]:
        assert case == store.to_document(CASES[case["id"]])


def test_export_as_csv_keeps_every_digit():
    assert "1 left out" in run("export", "out.CSV", "--id", "arrivals", "--id", "invalid-gain-zero").stderr
    with Path("out.CSV").open(newline="") as file:
        table = {(r["field"], r["user"], r["index"]): float(r["value"]) for r in csv.DictReader(file)}
    case = CASES["arrivals"]
    assert table["problem.gains", "2", ""] == case.problem.gains[1]
    assert table["problem.times", "", "10"] == 17
    assert table["problem.arrivals.bits", "1", "2"] == 12000
    assert table["expected.rates", "2", "3"] == case.expected.rates[1, 2]
    assert table["certificate.lower", "", ""] == case.certificate.lower


def test_export_as_mat():
    chosen = [
        entry["id"] for entry in document("export", "out.mat", "--tag", "published,users-3,invalid")["cases"]
    ]
    cases = {case["id"]: case for case in loadmat("out.mat", simplify_cells=True)["cases"]}
    assert list(cases) == chosen
    assert cases["paper"]["problem"]["times"].dtype == float
    assert (cases["three-users"]["expected"]["rates"] == CASES["three-users"].expected.rates).all()
    assert json.loads(cases["invalid-energy-null"]["problem_json"]) == CASES["invalid-energy-null"].document


@pytest.mark.skipif(not shutil.which("octave"), reason="GNU Octave is not installed")
def test_octave_loads_the_mat_file_as_it_would_the_json():
    run("export", "out.mat", "--tag", "published,users,invalid")
    script = """
        load out.mat; checked = 0;
        for c = cases'
          if strcmp(c.expected.status, 'optimal') && any(strcmp(c.tags, 'base'))
            lengths = diff([c.expected.starts; c.expected.completion_time]);
            assert(size(c.expected.rates), [numel(c.problem.gains), numel(lengths)]);
            assert(jsondecode(c.problem_json).energies, c.problem.energies, -1e-15);
            if any(strcmp(c.tags, 'published'))
              assert(c.expected.rates * lengths, c.problem.bits, -1e-9);
            end
            checked += 1;
          end
        end
        printf('%d', checked);
    """
    done = subprocess.run(
        ["octave", "--no-gui", "--norc", "--quiet", "--eval", script], capture_output=True, text=True
    )
    assert done.stdout == str(
        len(corpus.select(CASES.values(), tags=["published,users", "base", "feasible"]))
    ), done.stderr


def test_a_frozen_folder_is_a_regression_suite(suite):
    a, b = (validated(json.loads(Path(f"suite/{name}.json").read_text())) for name in "ab")
    assert a["certificate"]["lower"] <= 3 <= a["certificate"]["upper"]
    assert a["tags"] == ["frozen", "base", "users-2", "feasible"]
    assert b["expected"]["status"] == "infeasible"
    assert document("check", "--cases", suite)["verdict"] == "agree"
    assert "2 cases: 2 agree; no file changes" in run("rebuild", "--cases", suite).stdout


def test_freeze_takes_standard_input_and_keeps_the_users_text_as_text():
    words = "Süd \x1b[31m[red]"
    run("freeze", "a/b", "-", "--id", "roof", "--tag", "site", "--catches", words, stdin=json.dumps(PROBLEM))
    assert document("--cases", "a/b", "--tag", "site")["cases"][0]["catches"] == words
    assert "Süd \\x1b[31m[red]" in run("--cases", "a/b").stdout


def test_freeze_replaces_nothing(suite):
    before = contents(suite)
    assert "frozen already" in run("freeze", suite, "a.json").stderr
    assert (
        "another problem"
        in run("freeze", suite, saved("c.json"), saved("a.json", bits=[1, 1]), code=2).stderr
    )
    assert "would both be 'c'" in run("freeze", suite, "c.json", saved("C!.json"), code=2).stderr
    assert "bits[0]" in run("freeze", suite, "c.json", saved("d.json", bits=[-1, 1]), code=2).stderr
    assert "is not a case" in run("freeze", ".", "c.json", code=2).stderr
    assert "export elsewhere" in run("export", "suite/a.json", "--cases", suite, code=2).stderr
    assert contents(suite) == before
    assert json.loads(Path("c.json").read_text()) == PROBLEM


def test_nothing_is_frozen_without_a_proof(monkeypatch):
    def unsure(problem):
        raise bcopt.InconclusiveError("no proof")

    monkeypatch.setattr(answers, "certify", unsure)
    assert "a.json: no proof" in run("freeze", "suite", saved("a.json"), code=3).stderr
    assert not Path("suite").exists()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda case: case["certificate"].update(lower=3.1, upper=3.2), "certificate is not accepted"),
        (lambda case: case["problem"].update(bits=[3, 5]), "another problem"),
        (lambda case: case["expected"].update(completion_time=3.0000001), "outside the stored"),
        (lambda case: case["expected"]["rates"].reverse(), "the stored schedule is infeasible"),
    ],
)
def test_check_finds_a_damaged_case(suite, damage, message):
    edit("suite/a.json", damage)
    a, b = document("check", "--cases", suite, "--method", "direct", code=1)["cases"]
    assert (a["verdict"], b["verdict"]) == ("disagree", "agree")
    assert message in a["reason"]


def test_check_and_rebuild_find_a_method_that_has_gone_wrong(suite, monkeypatch):
    direct = methods.METHODS["direct"].load()
    solve, attempt = direct.solve, direct.attempt
    monkeypatch.setattr(direct, "attempt", lambda problem: attempt(problem.with_share(1.001)))
    monkeypatch.setattr(direct, "solve", lambda problem: solve(problem.with_share(1.001)))
    assert "a: disagree: direct is wrong" in run("check", "--cases", suite, code=1).stdout
    assert "a: disagree: " in run("rebuild", "--cases", suite, code=1).stdout


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda case: case["certificate"].update(lower=3 + 1e-12, upper=3 + 2e-12), "outside the stored"),
        (lambda case: case["problem"].update(bits=[3, 4.000001]), "outside the stored"),
        (lambda case: case["problem"].update(bits=[30, 40]), "it was optimal, and is now infeasible"),
    ],
)
def test_a_rebuild_that_moves_an_answer_fails_and_writes_nothing(suite, damage, message):
    edit("suite/a.json", damage)
    edit("suite/b.json", lambda case: case["expected"].update(message="stale"))
    before = contents(suite)
    assert message in run("rebuild", "--cases", suite, "--write", code=1).stdout
    assert contents(suite) == before


def test_a_rebuild_writes_only_when_asked(suite):
    fresh = contents(suite)
    edit("suite/a.json", lambda case: case["certificate"].update(lower=2.0))
    assert "1 would be rewritten" in run("rebuild", "--cases", suite).stdout
    assert contents(suite) != fresh
    assert document("rebuild", "--cases", suite, "--write")["written"] == ["a"]
    assert contents(suite) == fresh


def test_reference_cases_rebuild():
    report = document("rebuild", "--tag", "published,floor,invalid")
    assert (report["verdict"], report["written"]) == ("agree", [])
