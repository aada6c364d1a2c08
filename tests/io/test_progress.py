import io
import sys

import pytest

from bcopt.io import progress
from bcopt.io.progress import Progress, tracked
from tests.support import wait_until


@pytest.fixture
def errors(monkeypatch):
    """Makes standard error a terminal or a log, on which all work counts as slow."""

    def install(*, terminal):
        stream = io.StringIO()
        stream.isatty = lambda: terminal
        monkeypatch.setattr(sys, "stderr", stream)
        monkeypatch.setenv("TERM", "xterm")
        monkeypatch.setattr(progress, "SILENT_SECONDS", 0)
        monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0.01)
        return stream

    return install


def test_quick_work_shows_nothing(capsys):
    assert list(tracked("Reading", "abc")) == ["a", "b", "c"]
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("terminal", [False, True])
def test_slow_work_shows_its_counts_while_no_step_ends(errors, terminal):
    stream = errors(terminal=terminal)
    with Progress("Checking", 2000, ["agree"] * 1000) as display:
        wait_until(lambda: "Checking  1,000/2,000  1,000 agree" in stream.getvalue())
        display.advance("disagree", steps=2)
        wait_until(lambda: "1,002/2,000  1,000 agree, 2 disagree" in stream.getvalue())
    assert ("\x1b[" in stream.getvalue()) == terminal


@pytest.mark.parametrize("terminal", [False, True])
def test_a_status_stays_text(errors, terminal):
    stream = errors(terminal=terminal)
    with Progress("Reading") as display:
        display.status("Solving [red]a\nb")
        wait_until(lambda: "Solving [red]a\\nb  " in stream.getvalue())
    assert sys.stderr is stream
