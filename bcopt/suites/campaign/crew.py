"""Worker processes that may raise, die or hang without harm to their caller.

The standard library's pools can neither end one hung job nor tell which job killed its process.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from bcopt.model.errors import UnsupportedError

Result = TypeVar("Result")

ATTEMPTS = 3
_START_SECONDS = 1800.0  # the first worker on a machine compiles FlowRight
_THREAD_LIMITS = (
    "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS", "RAYON_NUM_THREADS",
)  # fmt: skip


class JobError(Exception):
    """A job gave no result. `outcome` is "error", "crashed" or "timeout", and `trace` says where it was."""

    def __init__(self, outcome: str, reason: str, trace: str = "") -> None:
        super().__init__(outcome, reason, trace)
        self.outcome, self.reason, self.trace = outcome, reason[:1000], trace[-4000:]


class _Worker:
    def __init__(self) -> None:
        self.ready = False
        self._log = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        environment = os.environ | dict.fromkeys(_THREAD_LIMITS, "1")
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "bcopt.suites.campaign.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=environment | {"PYTHONPATH": os.pathsep.join(entry or "." for entry in sys.path)},
            start_new_session=True,  # Ctrl-C is for the parent, which must not mistake it for a crash
        )

    def call(self, job: Callable[[], Any], seconds: float) -> Any:
        requests, replies = self.process.stdin, self.process.stdout
        assert requests
        assert replies
        if self.ready:
            self._log.truncate(0)
        try:
            pickle.dump(pickle.dumps((job, seconds)), requests)
            requests.flush()
            succeeded, value = pickle.load(replies)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise self._last_words(seconds) from None
        if not succeeded:
            raise JobError("error", *value)
        return value

    def _last_words(self, seconds: float) -> JobError:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(5)
        self.process.kill()
        code = self.process.wait()
        self._log.seek(max(self._log.seek(0, os.SEEK_END) - 50_000, 0))
        log = self._log.read().decode(errors="replace")
        if (start := log.rfind("Timeout (")) >= 0:
            return JobError("timeout", f"no answer within {seconds:g} s", log[start : start + 4000])
        return JobError("crashed", f"signal {-code}" if code < 0 else f"exit code {code}", log)

    def close(self) -> None:
        self.process.kill()
        with suppress(OSError), self._log, self.process:
            pass


class Crew:
    """As many workers as there are threads that call at once. Each runs `prepare` before its first job."""

    def __init__(self, prepare: Callable[[], Any]) -> None:
        self._prepare = prepare
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._stopped = False

    def call(self, job: Callable[[], Result], seconds: float) -> Result:
        """The result of `job`, or a JobError. A worker's death is blamed on the job only if it repeats."""
        deaths = false_starts = 0
        while True:
            worker = self._take()
            try:
                if not worker.ready:
                    worker.call(self._prepare, _START_SECONDS)
                    worker.ready = True
                return worker.call(job, seconds)
            except JobError as error:
                if not worker.ready:
                    if (false_starts := false_starts + 1) == ATTEMPTS:
                        cause = ": ".join([error.reason, *error.trace.strip().splitlines()[-1:]])
                        raise UnsupportedError(f"a worker process could not start: {cause}") from None
                elif error.outcome != "crashed":
                    raise
                elif (deaths := deaths + 1) == ATTEMPTS:
                    reason = f"its worker died {ATTEMPTS} times, the last time with {error.reason}"
                    raise JobError("crashed", reason, error.trace) from None
            finally:
                self._give_back(worker)

    def dismiss_idle(self) -> None:
        with self._lock:
            while self._idle:
                self._idle.pop().close()

    def stop(self) -> None:
        """End every worker now. The calls that are under way raise UnsupportedError or JobError."""
        with self._lock:
            self._stopped = True
            for worker in self._busy:
                worker.process.kill()
        self.dismiss_idle()

    def _take(self) -> _Worker:
        with self._lock:
            if self._stopped:
                raise UnsupportedError("the workers have been stopped")
            while self._idle and self._idle[-1].process.poll() is not None:
                self._idle.pop().close()
            try:
                worker = self._idle.pop() if self._idle else _Worker()
            except OSError as error:
                raise UnsupportedError(f"a worker process could not start: {error.strerror}") from None
            self._busy.add(worker)
            return worker

    def _give_back(self, worker: _Worker) -> None:
        with self._lock:
            self._busy.remove(worker)
            if worker.ready and not self._stopped and worker.process.poll() is None:
                self._idle.append(worker)
            else:
                worker.close()
