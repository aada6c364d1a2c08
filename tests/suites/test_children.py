"""What is ended with a child. The tests of `conform` and `campaign` cover its pipes."""

import os
import subprocess
import sys
import threading

import pytest

from bcopt.suites.children import Child, ending
from tests.support import has_ended, wait_until

SLEEP = [sys.executable, "-S", "-c", "import time; time.sleep(600)"]
# Each starts the next in a session of its own, where ending a process group would miss it.
CHAIN = """
import os, subprocess, sys, time
print(os.getpid(), flush=True)
if left := int(sys.argv[1]):
    subprocess.Popen([*sys.orig_argv[:-1], str(left - 1)], start_new_session=True)
time.sleep(600)
"""


@pytest.mark.parametrize("sessions", [True, False], ids=["with sessions", "as on Windows"])
def test_the_whole_tree_is_ended_and_nothing_else(monkeypatch, sessions):
    if not sessions:
        monkeypatch.delattr(os, "getsid", raising=False)
    heard, threads = bytearray(), set(threading.enumerate())
    child = Child([sys.executable, "-S", "-c", CHAIN, "2"], heard.extend, threading.Event())
    with subprocess.Popen(SLEEP) as younger_bystander:
        try:
            child.wait(120, lambda: heard.count(b"\n") == 3)
            child.end()
            assert len(heard.split()) == 3
            wait_until(lambda: all(has_ended(int(pid)) for pid in heard.split()))
            assert younger_bystander.poll() is None
        finally:
            younger_bystander.kill()
    wait_until(lambda: set(threading.enumerate()) <= threads)


def test_a_crash_on_windows_is_told_by_its_usual_number():
    assert ending(3221225477) == "exited with code 0xc0000005"
