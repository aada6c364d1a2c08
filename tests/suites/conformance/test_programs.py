"""However a program behaves, each case gets a result, and the run goes on."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from bcopt import InputError
from bcopt.suites import children
from bcopt.suites.conformance import program
from bcopt.suites.conformance.suite import Question
from tests.suites.conformance.support import INVALID, ONE_SECOND, VALID, run, script
from tests.support import has_ended, wait_until

both_modes = pytest.mark.parametrize("persistent", [False, True], ids=["per-case", "persistent"])
SLEEP = [sys.executable, "-S", "-c", "import time; time.sleep(600)"]
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals or sessions")
LONG = Question.of_problem(
    "long", "plain", ONE_SECOND.replace(times=np.arange(5e4), energies=np.full(50000, 3))
)


def serving(folder, statements):
    return script(folder, f"while line := sys.stdin.readline():\n    {statements}\n    sys.stdout.flush()")


def outcomes(results):
    return [(result.outcome, result.fault) for result in results]


@both_modes
@pytest.mark.parametrize(
    "statements",
    [
        "print(RIGHT)",
        "print('Solver 1.0 {beta}\\n{\"level\": \"info\"}\\n{oops\\n' + line + RIGHT + '\\nbye')",
        "sys.stdout.buffer.write(b'\\xff\\x00\\n50%\\r\\xef\\xbb\\xbf ' + RIGHT.encode() + b'\\r\\n')",
        "sys.stderr.write('Warning: error\\n' * 200000); print(RIGHT)",
        "print(RIGHT[:20], end='', flush=True); time.sleep(0.05); print(RIGHT[20:])",
        "print(json.dumps(dict(completion_time=1, starts=0, rates=2, powers=3, iterations=7)))",
        "print(RIGHT); sys.exit(2)",
        "print(RIGHT); sys.exit(0)",
        "os.closerange(2, 3); print(RIGHT)",
    ],
    ids=["plain", "banners", "bytes", "chatter", "pieces", "scalars", "exit-2", "one-shot", "no-stderr"],
)
def test_harmless_habits_pass(tmp_path, persistent, statements):
    results = run(serving(tmp_path, statements), [VALID, VALID], persistent=persistent)
    assert outcomes(results) == [("passed", None)] * 2


@both_modes
@pytest.mark.parametrize(
    ("statements", "fault", "words"),
    [
        ("raise ValueError('no luck')", "exit", "exited with code 1"),
        pytest.param("os.kill(os.getpid(), signal.SIGKILL)", "exit", "signal 9", marks=posix),
        ("sys.exit(2)", "exit", "exited with code 2"),
        ("print('T = 1'); sys.exit()", "exit", "ends with: T = 1"),
        ("[sys.stdout.write('y\\n' * 9999) for _ in iter(int, 1)]", "flood", "MiB"),
        ("[sys.stdout.write('{\"rates\": [' * 9999) for _ in iter(int, 1)]", "flood", "MiB"),
        ("print(json.dumps(json.loads(RIGHT), indent=2))", "malformed", "on one line"),
    ],
)
def test_a_fault_is_named_and_the_next_case_passes(
    tmp_path, monkeypatch, persistent, statements, fault, words
):
    monkeypatch.setattr(program, "FLOOD_BYTES", 2**20)
    command = serving(tmp_path, f"if 'behave' in line: print(RIGHT)\n    else: {statements}")
    other = Question(id="other", family="plain", document="behave", problem=ONE_SECOND)
    first, second = run(command, [VALID, other], persistent=persistent)
    assert outcomes([first, second]) == [("failed", fault), ("passed", None)]
    assert words in f"{first.message} {first.cause}"


@pytest.mark.parametrize(
    ("statements", "fault", "words"),
    [
        ("print(RIGHT.replace('[[2]]', '[[null]]'))", "malformed", "rates[0][0] must be a number"),
        ("print(RIGHT.replace('[[2]]', '[[NaN]]'))", "malformed", "NaN or infinity"),
        ("print(RIGHT.replace('[[2]]', '[[-nan]]'))", "malformed", "NaN or infinity"),
        ("print(RIGHT.replace('[0]', '[0, 0.5]').replace('[[2]]', '2'))", "malformed", "has length 1"),
        ("print(RIGHT.replace('[0]', '[0, 0.5]').replace('[[2]]', '[[2], [2]]'))", "malformed", "transposed"),
        ("print(json.loads(RIGHT))", "malformed", "double quotes"),
        ("print(json.dumps(dict(status=['ok'])))", "malformed", "status must be one of"),
        ("print('{\"rates\": ' + '[' * 99999)", "malformed", "nesting"),
        ("print(json.dumps(dict(status='infeasible')))", "status", "a schedule is done by 1 s"),
        ("print(json.dumps(dict(status='invalid', message='eh')))", "status", "valid problem invalid: eh"),
        ("print(RIGHT.replace('[[2]]', '[[1e308]]'))", "impossible", "causality"),
        ("print(RIGHT.replace('[[2]]', '[[2], [0]]'))", "impossible", "rates for 2 users"),
        ("print(RIGHT.replace('[[2]]', '[[1]]').replace('1,', '2,'))", "late", "later than"),
    ],
)
def test_a_wrong_answer_is_named(tmp_path, statements, fault, words):
    (result,) = run(script(tmp_path, statements))
    assert outcomes([result]) == [("failed", fault)]
    assert words in f"{result.message} {result.cause}"


def test_the_end_of_standard_error_is_kept(tmp_path):
    (result,) = run(script(tmp_path, "sys.stderr.write('x' * 10**6); raise ValueError('no luck')"))
    assert result.stderr.endswith("ValueError: no luck")
    assert len(result.stderr) < 2000


@both_modes
@pytest.mark.parametrize(
    "body",
    [
        "signal.signal(signal.SIGTERM, signal.SIG_IGN); time.sleep(600)",
        "os.close(1); os.close(2); time.sleep(600)",
        "while True: sys.stderr.write('x' * 9999)",
    ],
    ids=["asleep", "closed", "chatter"],
)
def test_a_program_that_hangs_without_reading_times_out(tmp_path, monkeypatch, persistent, body):
    monkeypatch.setattr(program, "GRACE", 0.05)
    results = run(script(tmp_path, body), [LONG, VALID], persistent=persistent, timeout=0.1)
    assert outcomes(results) == [("failed", "timeout")] * 2
    assert "no answer within 0.1 s" in results[0].message


@both_modes
def test_a_problem_larger_than_the_pipe_gets_through_a_program_that_talks_first(tmp_path, persistent):
    command = script(
        tmp_path,
        """
        print('banner\\n' * 50000, flush=True)
        if len(json.loads(input())['times']) == 50000: print(RIGHT)
        """,
    )
    assert outcomes(run(command, [LONG], persistent=persistent)) == [("passed", None)]


@pytest.mark.parametrize(
    "body", ["for line in sys.stdin: print(RIGHT)", "sys.stdin.read(); print(RIGHT, end='')"]
)
def test_not_flushing_matters_only_to_a_persistent_process(tmp_path, monkeypatch, body):
    monkeypatch.setattr(program, "GRACE", 60)
    assert outcomes(run(script(tmp_path, body))) == [("passed", None)]
    (result,) = run(script(tmp_path, body), persistent=True, timeout=0.2)
    assert result.fault == "timeout"
    assert "flush" in result.message


@pytest.mark.parametrize("stream", ["stdout", "stderr"])
def test_a_flood_takes_bounded_memory(tmp_path, stream):
    command = script(tmp_path, f"for _ in range(100): sys.{stream}.write('x' * 2**20)")
    tracemalloc.start()
    try:
        (result,) = run(command)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.fault == {"stdout": "flood", "stderr": "exit"}[stream]
    assert peak < 2 * program.FLOOD_BYTES


@both_modes
@pytest.mark.parametrize(
    ("ending", "outcome"),
    [
        ("print(RIGHT)", "passed"),
        ("sys.exit(1)", "failed"),
        ("print(RIGHT, flush=True); time.sleep(600)", "passed"),
    ],
)
def test_children_that_hold_the_pipes_are_ended_and_others_are_not(
    tmp_path, monkeypatch, persistent, ending, outcome
):
    monkeypatch.setattr(program, "GRACE", 0.1)
    pid = tmp_path / "pid"
    body = f"with open({str(pid)!r}, 'w') as f: f.write(str(subprocess.Popen({SLEEP}).pid))\n{ending}"
    with subprocess.Popen(SLEEP) as bystander:
        try:
            (result,) = run(script(tmp_path, body), persistent=persistent)
            assert result.outcome == outcome
            assert result.fault != "timeout"
            wait_until(lambda: has_ended(int(pid.read_text())))
            assert bystander.poll() is None
        finally:
            bystander.kill()


@posix
def test_an_orphan_that_has_left_the_session_does_not_hold_up_the_run(tmp_path, monkeypatch):
    """It writes to our pipe, and so ends by itself when the runner lets go of that."""
    monkeypatch.setattr(children, "_TICK", 0.002)
    child = [sys.executable, "-S", "-uc", "import time\nfor _ in range(60): time.sleep(1); print()"]
    (result,) = run(script(tmp_path, f"subprocess.Popen({child!r}, start_new_session=True)"))
    assert result.fault == "exit"


@pytest.mark.parametrize(("persistent", "jobs", "processes"), [(False, 1, 6), (True, 1, 1), (True, 3, 3)])
def test_how_many_processes_serve(tmp_path, persistent, jobs, processes):
    command = serving(tmp_path, "print(json.dumps(dict(status='unsupported', message=os.getpid())))")
    results = run(command, [VALID] * 6, persistent=persistent, jobs=jobs)
    assert outcomes(results) == [("skipped", None)] * 6
    assert len({result.message for result in results}) == processes


def test_jobs_run_at_the_same_time(tmp_path):
    (meeting := tmp_path / "meeting").mkdir()
    body = f"""
        os.mkdir({str(meeting)!r} + f'/{{os.getpid()}}')
        while len(os.listdir({str(meeting)!r})) < 3: time.sleep(0.01)
        print(RIGHT)
    """
    assert outcomes(run(script(tmp_path, body), [VALID] * 3, jobs=3)) == [("passed", None)] * 3


def test_a_crash_on_a_later_problem_is_not_hidden_by_a_restart(tmp_path):
    command = script(tmp_path, "input(); print(RIGHT, flush=True); input(); sys.exit(1)")
    assert [r.outcome for r in run(command, [VALID] * 3, persistent=True)] == ["passed", "failed", "passed"]


def test_a_second_answer_is_not_taken_for_the_next_problem(tmp_path):
    command = serving(tmp_path, "sys.stdout.write('{\"status\": \"invalid\"}\\n' + RIGHT + '\\n')")
    first, second = run(command, [VALID, INVALID], persistent=True)
    assert "more than one answer" in first.cause
    assert second.outcome == "passed"


@both_modes
@pytest.mark.parametrize(
    ("statements", "outcome"),
    [
        ("sys.exit(2)", "passed"),
        ("print(json.dumps(dict(status='invalid')))", "passed"),
        ("print(json.dumps(dict(status='unsupported'))); sys.exit(2)", "skipped"),
        ("print(json.dumps(dict(status='inconclusive'))); sys.exit(3)", "inconclusive"),
        ("print(json.dumps(dict(status='infeasible'))); sys.exit(2)", "failed"),
        ("print(RIGHT)", "failed"),
        ("sys.exit(1)", "failed"),
        ("sys.exit(0)", "failed"),
    ],
)
def test_an_invalid_case(tmp_path, persistent, statements, outcome):
    results = run(serving(tmp_path, statements), [INVALID] * 2, persistent=persistent)
    assert [result.outcome for result in results] == [outcome] * 2


def test_no_shell_is_involved(tmp_path):
    command = script(
        tmp_path, "print(json.dumps(dict(status='unsupported', message=' '.join(sys.argv[1:]))))"
    )
    (result,) = run((*command, "$HOME", "*", ";", "'"))
    assert result.message.endswith("$HOME * ; '")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("python solver.py", "separate words"),
        pytest.param("program.py", "./program.py", marks=posix),
        ("./program.py", "interpreter"),
    ],
)
def test_a_program_that_cannot_start_is_a_usage_error(tmp_path, monkeypatch, name, words):
    script(tmp_path, "")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=words):
        run((name,), [VALID] * 3, jobs=2)
