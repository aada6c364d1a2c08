"""Copied to a test's folder as sitecustomize.py, this makes `direct` misbehave in a campaign's workers.

The file beside it that is named by a problem's digest, or else the file "any", says how.
"""

import ctypes
import os
import signal
import sys
from dataclasses import replace
from pathlib import Path

HERE = Path(__file__).parent


def install():
    import bcopt
    from bcopt.model.certificate import digest
    from bcopt.solvers import direct

    honest = direct.attempt

    def attempt(problem):
        orders = [path for path in (HERE / digest(problem), HERE / "any") if path.exists()]
        fault = orders[0].read_text() if orders else None
        if fault in (
            "die once",
            "hang once",
        ):  # before the call is logged, at which a test may end this process
            orders[0].unlink()
        with (HERE / "calls").open("a") as calls:
            print(os.getpid(), os.getppid(), fault, os.environ["OPENBLAS_NUM_THREADS"], file=calls)
        print("a library's chatter", flush=True)
        if fault in ("die", "die once"):
            os.kill(os.getpid(), signal.SIGKILL)
        if fault in ("hang", "hang once"):
            ctypes.PyDLL(None).sleep(200)  # holds the interpreter's lock, as a compiled loop does
        if fault == "raise":
            raise ZeroDivisionError("planted")
        if fault == "give up":
            raise bcopt.InconclusiveError("planted")
        solution = honest(problem)
        if fault == "wrong" and len(problem.times) > 1:
            return replace(solution, answer=honest(problem.with_share(1.01)).answer)
        return solution

    direct.attempt = attempt


if "bcopt.suites.campaign.worker" in sys.orig_argv:
    if (HERE / "no start").exists():
        sys.stderr.write("a broken installation\n")
        os._exit(7)
    install()
