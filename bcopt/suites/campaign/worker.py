"""The process that does the numerical work. `Crew` starts it and talks to it in pickles over its pipes."""

import ctypes
import faulthandler
import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from contextlib import suppress
from typing import Any

_IDLE_SECONDS = 300  # on a cluster, nobody may be left to say that the campaign is over
_PR_SET_PDEATHSIG = 1


def _listen(requests: "queue.SimpleQueue[bytes]") -> None:
    """The pipe closes when the parent ends, however it ends."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _answer(request: bytes) -> tuple[bool, Any]:
    try:
        job, seconds = pickle.loads(request)
        # Unlike a signal handler, this watchdog fires inside compiled code, and it says where the time went.
        faulthandler.dump_traceback_later(seconds, exit=True)
        return True, job()
    except Exception as error:
        return False, (f"{type(error).__name__}: {error}", traceback.format_exc())
    finally:
        faulthandler.cancel_dump_traceback_later()


def serve() -> None:
    if sys.platform == "linux":  # `_listen` cannot run while compiled code holds the interpreter's lock
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    faulthandler.enable()
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not get among the replies
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    with suppress(queue.Empty, BrokenPipeError):
        while True:
            pickle.dump(_answer(requests.get(timeout=_IDLE_SECONDS)), replies)
            replies.flush()
    os._exit(0)


if __name__ == "__main__":
    serve()
