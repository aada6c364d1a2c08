"""The example implementations, through the runner on the whole corpus."""

import shutil

import pytest

from bcopt.io.bundled import reference_folder
from bcopt.suites import corpus
from tests.suites.conformance.support import report

FOLDER = reference_folder() / "implementations"
EXAMPLES = [
    ("node", FOLDER / "broadcast.js"),
    ("octave-cli", "--quiet", "--norc", "--path", FOLDER, "--eval", "broadcast"),
]


@pytest.fixture(params=EXAMPLES, ids=lambda command: command[0])
def command(request):
    if shutil.which(request.param[0]) is None:
        pytest.skip(f"{request.param[0]} is not installed")
    return request.param


def test_an_example_passes_every_case_without_an_extension(command):
    tags = ["not:long", "not:one-user"] if command[0] == "octave-cli" else []  # which is slow
    chosen = [f"--tag={tag}" for tag in tags]
    code, document = report("--persistent", "--tier", "strict", "--fuzz", 24, *chosen, "--", *command)
    assert (code, document["verdict"], document["tightest_tier"]) == (0, "agree", "strict")
    outcomes = {case["id"]: case["outcome"] for case in document["cases"]}
    for case in corpus.select(corpus.load_cases(), tags=tags):
        extended = {"battery", "arrivals", "fading"} & set(case.document)
        assert outcomes[case.id] == ("skipped" if extended else "passed")
    assert document["families"]["fuzz"]["passed"] == 16


def test_an_example_serves_one_problem_too(command):
    code, document = report("--id", "paper", "--", *command)
    assert (code, document["counts"]["passed"]) == (0, 1)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="GNU Octave is not installed")
def test_the_octave_glue_of_the_guide(monkeypatch):
    guide = (FOLDER.parents[1] / "docs/guides/test-your-solver.md").read_text(encoding="utf-8")
    glue = (FOLDER / "glue.m").read_text(encoding="utf-8")
    assert glue in guide and len(glue.splitlines()) <= 5
    monkeypatch.chdir(FOLDER)
    options = "--suite=slots", "--with=fading,battery", "--tag=fading-battery,dry", "--tier=strict"
    code, document = report(*options, "--fuzz=5", "--persistent", "--", "octave-cli", "--quiet", "glue.m")
    assert (code, document["counts"]["passed"]) == (0, 22)
