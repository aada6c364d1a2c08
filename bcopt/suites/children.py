"""Child processes, by one route on every system: threads serve the pipes, and psutil finds the tree."""

import os
import queue
import shutil
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import IO

import psutil

_TICK = 0.02  # how soon an exit is seen when a grandchild holds the pipes open
_PATIENCE = 50  # in ticks, not seconds, so that each gives a thread that was held up its turn
_CHUNK = 2**16
_CHUNKS_AHEAD = 8
_ERRORS_KEPT = 50_000


class StoppedError(Exception):
    """The run was stopped while it waited for a child."""


def _founder(pid: int) -> int:
    """What ties an orphan to the child that it came from: its session, or on Windows its late parent."""
    return os.getsid(pid) if hasattr(os, "getsid") else psutil.Process(pid).ppid()


class Child:
    """A running program, served in bounded time and memory whatever it does. `end` must be called.

    While a caller waits, `hear` gets standard output piece by piece, and b"" at its end. `errors` is the last
    of standard error. Ctrl-C does not reach the program, so that it is never mistaken for a crash.
    """

    def __init__(
        self,
        command: Sequence[str],
        hear: Callable[[bytes], None],
        stop: threading.Event,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self._older = set(psutil.pids())
        self._process = process = subprocess.Popen(
            [shutil.which(command[0]) or command[0], *command[1:]],  # by itself Windows finds no .bat or .cmd
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            bufsize=0,
            env=environment,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.errors = b""
        self._hear, self._stop = hear, stop
        self._requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._chunks: queue.Queue[tuple[IO[bytes], bytes]] = queue.Queue(_CHUNKS_AHEAD)
        self._written = threading.Event()
        self._open = {process.stdout, process.stderr}
        self._input_closed = self._killed = self._ended = False
        # Each thread closes its own pipe: on Windows, closing one under another thread would wait for it.
        threading.Thread(target=self._write, args=[process.stdin], daemon=True).start()
        for pipe in self._open:
            threading.Thread(target=self._read, args=[pipe], daemon=True).start()

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while (request := self._requests.get()) is not None:
                unsent = memoryview(request)
                while unsent:
                    unsent = unsent[pipe.write(unsent[:_CHUNK]) :]
                self._written.set()
        self._input_closed = True
        self._written.set()

    def _read(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while (chunk := pipe.read(_CHUNK)) and not self._ended:
                self._chunks.put((pipe, chunk))
        self._chunks.put((pipe, b""))

    @property
    def exit_code(self) -> int | None:
        """None until it has been seen to exit."""
        return self._process.returncode

    def has_exited(self) -> bool:
        self.wait(0, lambda: False)
        return self.exit_code is not None

    def is_ready(self) -> bool:
        """Whether it has taken all of the last request, and can take another."""
        return (
            self.exit_code is None
            and not self._input_closed
            and any(self._written.wait(_TICK) for _ in range(_PATIENCE))
            and not self._input_closed
        )

    def send(self, request: bytes) -> None:
        """Begin to write to it, and forget its errors so far."""
        self.errors = b""
        self._written.clear()
        self._requests.put(request)

    def close_input(self) -> None:
        self._input_closed = True
        self._requests.put(None)

    def _take(self, seconds: float) -> bool:
        """Pass on one piece of output, if one comes in time."""
        try:
            pipe, chunk = self._chunks.get(timeout=seconds)
        except queue.Empty:
            return False
        if not chunk:
            self._open.remove(pipe)
        if pipe is self._process.stdout:
            self._hear(chunk)
        else:
            self.errors = (self.errors + chunk)[-_ERRORS_KEPT:]
        return True

    def drain(self, pause: float = 0.001) -> None:
        """Pass on what it has written, up to its next pause; only so much, if it never makes one."""
        for _ in range(_PATIENCE):
            if not self._open or not self._take(pause):
                return

    def wait(self, seconds: float, until: Callable[[], bool]) -> None:
        """Until the output is enough, the time is up, or the program exits and so takes its tree along."""
        deadline = time.monotonic() + seconds
        while self.exit_code is None and not until():
            if self._open:
                self._take(min(seconds, _TICK))
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(0 if self._open else _TICK)
                self.kill()
                for _ in range(_PATIENCE):
                    if self._open:
                        self._take(_TICK)
            if self._stop.is_set():
                raise StoppedError
            if time.monotonic() > deadline:
                self.drain(min(seconds, _TICK))  # if it was we who were slow, the program is not to blame
                return

    def _tree(self) -> list[psutil.Process]:
        """The child, the orphans that it left, and all that descends from them."""
        tree, ours = [], self._process.pid
        for pid in {ours, *(set(psutil.pids()) - self._older)}:
            with suppress(psutil.Error, OSError):
                if (pid == ours and self.exit_code is None) or _founder(pid) == ours:
                    tree.append(psutil.Process(pid))
        for member in tree:  # level by level, so that psutil can tell a parent from an earlier namesake
            with suppress(psutil.Error):
                tree += [child for child in member.children() if child not in tree]
        return tree

    def kill(self) -> None:
        """End the tree, once: when it is gone, its numbers may come to mean others. Safe in any thread."""
        ended: set[psutil.Process] = set()
        while not self._killed and (left := set(self._tree()) - ended):  # it may grow while it is ended
            for member in left:
                with suppress(psutil.Error):
                    member.kill()
            ended |= left
        self._killed = True

    def end(self) -> None:
        self.kill()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(5)
        self.close_input()
        self._ended = True
        while not self._chunks.empty():  # so that no reader stays blocked
            self._chunks.get()


def ending(code: int) -> str:
    """An exit code in words. Windows reports a crash by a large one, which is known in hexadecimal."""
    if code < 0:
        return f"was ended by signal {-code} ({signal.strsignal(-code)})"
    return f"exited with code {code if code < 2**31 else hex(code)}"
