"""One running program and its pipes, in bounded time and memory whatever it does."""

import os
import re
import selectors
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from threading import Event
from typing import IO, cast

from bcopt.model.errors import InputError, UnsupportedError

_TICK = 0.02  # how soon an exit is seen when a child holds the pipes open
_CHUNK = 2**16
_TAIL = 2000
# A lone brace opens an answer that is spread over lines, which deserves a better message than a timeout.
_ANSWER = re.compile(
    rb"^(?:\xef\xbb\xbf)?[ \t]*+\{(?:[ \t]*+$|.*?\b(?:status|completion_time|starts|rates)\b.*)", re.M
)


class InterruptedRunError(Exception):
    """The user has stopped the run."""


class Output:
    """What a program writes about one problem: its first answer, and the end of everything else."""

    def __init__(self) -> None:
        self.answer: bytes | None = None
        self.more_answers = False
        self.size = 0
        self.chatter = self.errors = b""
        self._line = bytearray()

    def add_error(self, chunk: bytes) -> None:
        self.errors = (self.errors + chunk)[-_TAIL:]

    def add(self, chunk: bytes) -> None:
        self.size += len(chunk)
        self.chatter = (self.chatter + chunk)[-_TAIL:]
        ended, newline, rest = chunk.replace(b"\r", b"\n").rpartition(b"\n")
        if newline:
            self._line += ended
            self.end_line()
        self._line += rest

    def end_line(self) -> None:
        lines, self._line = self._line, bytearray()
        for match in _ANSWER.finditer(lines) if b"{" in lines else ():
            if self.answer is not None:
                self.more_answers = True
                return
            self.answer = bytes(match[0])


class Process:
    """The program, as the leader of a process group of its own. `end` must be called."""

    def __init__(self, command: Sequence[str], stop: Event) -> None:
        if os.name != "posix":
            raise UnsupportedError("bcopt conform needs POSIX process groups; on Windows, run it in WSL")
        pipe = subprocess.PIPE
        try:
            self._child = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, stderr=pipe, bufsize=0, start_new_session=True
            )
        except OSError as error:
            raise InputError(_cannot_start(command[0], error)) from None
        self._stop, self._killed = stop, False
        self._input, self._output, self._errors = cast(
            list[IO[bytes]], [self._child.stdin, self._child.stdout, self._child.stderr]
        )
        self._selector = selectors.PollSelector()
        for stream in (self._input, self._output, self._errors):
            os.set_blocking(stream.fileno(), False)
        for stream in (self._output, self._errors):
            self._selector.register(stream, selectors.EVENT_READ)
        self.output = Output()
        self._unsent, self._last_request = memoryview(b""), False

    @property
    def exit_code(self) -> int | None:
        return self._child.returncode

    @property
    def ready(self) -> bool:
        """Whether it can take another problem."""
        return self.exit_code is None and not self._unsent and not self._input.closed

    def send(self, request: bytes, *, last: bool) -> None:
        """Begin to write a problem, and to collect the output about it."""
        self.output = Output()
        self._unsent, self._last_request = memoryview(request), last
        self._selector.register(self._input, selectors.EVENT_WRITE)

    def close_input(self) -> None:
        if self._unsent:
            self._selector.unregister(self._input)
            self._unsent = memoryview(b"")
        self._input.close()

    def _write(self) -> None:
        try:
            self._unsent = self._unsent[os.write(self._input.fileno(), self._unsent[:_CHUNK]) :]
        except BrokenPipeError:
            self.close_input()
            return
        if not self._unsent:
            self._selector.unregister(self._input)
            if self._last_request:
                self._input.close()

    def _pump(self, seconds: float) -> bool:
        """Move what can be moved within `seconds`, and say whether there was anything."""
        events = self._selector.select(seconds if self._selector.get_map() else min(seconds, 0.001))
        for key, _ in events:
            with suppress(BlockingIOError):
                if key.fileobj is self._input:
                    self._write()
                elif not (chunk := os.read(key.fd, _CHUNK)):
                    self._selector.unregister(key.fileobj)
                    if key.fileobj is self._output:
                        self.output.end_line()
                elif key.fileobj is self._output:
                    self.output.add(chunk)
                else:
                    self.output.add_error(chunk)
        return bool(events)

    def drain(self) -> None:
        """Read what the pipes hold now: at most a mebibyte, even if a writer goes on."""
        for _ in range(2**20 // _CHUNK + 1):
            if not self._pump(0):
                return

    def wait(self, seconds: float, until: Callable[[Output], bool]) -> None:
        """Serve the pipes until the output is enough, the program exits or the time is up."""
        deadline = time.monotonic() + seconds
        while self.exit_code is None and not until(self.output):
            self._pump(_TICK)
            if self._child.poll() is not None:
                self.kill()
                self.drain()
                self.output.end_line()
            if self._stop.is_set():
                raise InterruptedRunError
            if time.monotonic() > deadline:
                self.drain()  # if it was we who were slow, the program is not to blame
                return

    def kill(self) -> None:
        """End the group, once: after its last member is gone, its number may come to mean another."""
        if not self._killed:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._child.pid, signal.SIGKILL)
            self._killed = True

    def end(self) -> None:
        self.kill()
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(5)
        self._selector.close()
        for stream in (self._input, self._output, self._errors):
            stream.close()


def _cannot_start(program: str, error: OSError) -> str:
    message = f"cannot start {program!r}: {error.strerror}"
    if not isinstance(error, FileNotFoundError):
        return f"{message}. For a script, name its interpreter first"
    if os.path.isfile(program):  # noqa: PTH113  Path's method raises for a name that is too long
        cure = "Check its #! line" if os.sep in program else f"Write it as ./{program}"
        return f"{message}. {cure}, or name its interpreter first"
    if " " in program:
        return f"{message}. No shell is involved, so give the program and its arguments as separate words"
    return message
