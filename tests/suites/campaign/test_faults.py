"""Problems that go wrong, and runs that are cut short."""

import json
import os
import shlex
import signal
import sys
from pathlib import Path

import pytest

import bcopt
from tests.suites.campaign.support import (
    QUICK,
    assert_each_agrees_once,
    campaign,
    lines,
    plain,
    summary,
)
from tests.support import has_ended, wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the faults are planted by Linux's signals")


def test_each_kind_of_failure_is_recorded_and_the_run_goes_on(lab, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "4")
    planted = [lab.plant(fault, plain(i)) for i, fault in enumerate(["raise", "die", "hang", "give up"])]
    lab.plant("die once", plain(4))
    report = summary(*QUICK, "-n", 6, "-j", 2, "--timeout", 2, code=3)
    found = {line["id"]: line for line in lines()}
    outcomes = [found[f"plain-{i}"]["outcome"] for i in range(6)]
    assert outcomes == ["error", "crashed", "timeout", "inconclusive", "agree", "agree"]
    assert found["plain-0"]["reason"] == "ZeroDivisionError: planted"
    assert "died 3 times" in found["plain-1"]["reason"]
    assert "in attempt" in found["plain-2"]["traceback"]
    assert (report["verdict"], report["total"]["undecided_share"]) == ("inconclusive", 4 / 6)
    assert report["total"]["methods"]["direct"]["inconclusive"] == 1
    saved = {finding["id"]: bcopt.load(finding["problem"]) for finding in report["findings"]}
    assert saved == {f"plain-{i}": plain(i) for i in range(4)}
    assert {call[3] for call in lab.calls()} == {"1"}
    assert all(has_ended(call[0]) for call in lab.calls())

    for path in planted:
        path.unlink()
    assert summary("-o", "out", code=3) == report
    retried = summary("-o", "out", "--retry", "-j", 1)
    assert (retried["total"]["problems"], retried["findings"], len(lines())) == (6, [], 10)


def test_a_disagreement_is_saved_and_shrunk_even_by_a_later_run(lab):
    lab.plant("wrong")
    words = ["--method", "direct", "--family", "plain", "--harvests", 9, "--users", 3, "-o", "my out"]
    report = summary(*words, "-n", 1, "--shrink", 0, code=1)
    assert report["findings"][0]["shrunk"] is None
    assert report["total"]["methods"]["direct"]["disagreements"] == 1
    assert report["total"]["certificates"]["contradicted"] == 1

    [finding] = summary("-o", "my out", "--shrink", 1, code=1)["findings"]
    assert len(bcopt.load(finding["problem"]).times) == 9
    assert 2 <= len(bcopt.load(finding["shrunk"]).times) < 9
    assert shlex.split(finding["command"]) == ["bcopt", "check", finding["shrunk"], "--method", "direct"]
    assert finding["command"] in campaign("-o", "my out", "--summary", "--plot", "a.png", code=1).stdout
    campaign("my out/shrunk", "--method", "direct", "--shrink", 0, code=1)


def test_a_worker_that_cannot_start_blames_no_problem(lab):
    (lab.faults / "no start").touch()
    assert "could not start: it exited with code 7: a broken installation" in campaign(*QUICK, code=2).stderr
    assert lines() == []


def test_a_run_survives_ctrl_c_a_rival_sigkill_and_a_torn_line(lab):
    lab.plant("hang once", plain(3))
    first = lab.start("bcopt", "campaign", *QUICK, "-n", 9, "-j", 1, "--json")
    worker, _ = lab.hung()
    wait_until(lambda: Path("out/results.jsonl").read_text().count("\n") == 3)
    assert "another campaign is running" in campaign(*QUICK, code=2).stderr
    assert summary("-o", "out", "--summary", code=3)["total"]["problems"] == 3
    os.killpg(first.pid, signal.SIGINT)
    printed, errors = first.communicate(timeout=120)
    assert (first.returncode, json.loads(printed)["complete"]) == (130, False)
    assert "resume" in errors
    assert "Traceback" not in errors
    assert has_ended(worker)
    assert_each_agrees_once(3)

    (lab.faults / "calls").write_text("")
    lab.plant("hang once", plain(6))
    second = lab.start("bcopt", "campaign", "-o", "out", "-j", 1)
    worker, _ = lab.hung()
    second.kill()
    second.wait()
    wait_until(lambda: has_ended(worker))

    with Path("out/results.jsonl").open("a") as file:
        file.write(json.dumps(lines()[0])[:99])
    assert summary("-o", "out", "-j", 1)["total"]["problems"] == 9
    assert_each_agrees_once(9)
