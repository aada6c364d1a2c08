"""The runner's side of the protocol: a problem goes in, and an answer or the reason for none comes back."""

import signal
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from threading import Event
from typing import Any

from bcopt.io import documents
from bcopt.suites.conformance.process import InterruptedRunError, Output, Process

GRACE = 1.0  # seconds in which to exit once the input is closed and there is no more to do
FLOOD_BYTES = 2**25  # on standard output for one problem, beyond what its size accounts for
_ORDERLY_EXITS = (0, 2, 3)


@dataclass(frozen=True, kw_only=True)
class Reply:
    """The line that answers a problem. Without one, `fault` is "timeout", "flood" or "exit"."""

    line: bytes | None
    fault: str | None = None
    message: str = ""
    exit_code: int | None = None
    more_answers: bool = False
    stderr: str = ""
    seconds: float = 0.0


def _last_lines(output: bytes, count: int) -> str:
    lines = [line.rstrip() for line in output.decode("utf-8", "replace").splitlines() if line.strip()]
    return "\n".join(line if len(line) <= 200 else f"...{line[-200:]}" for line in lines[-count:])


def _ending(code: int) -> str:
    if code >= 0:
        return f"exited with code {code}"
    return f"was ended by signal {-code} ({signal.strsignal(-code)})"


class Program:
    """Asks a command about one problem at a time, and starts it afresh whenever that is needed."""

    def __init__(self, command: Sequence[str], *, persistent: bool, timeout: float, stop: Event) -> None:
        self._command, self._persistent, self._timeout, self._stop = command, persistent, timeout, stop
        self._process: Process | None = None

    def ask(self, document: Any) -> Reply:
        request = documents.dumps(document).encode() + b"\n"
        if self._process is not None:
            reply = self._exchange(self._process, request)
            # It may have been on its way out after the last problem, and never have seen this one.
            if reply.fault != "exit" or reply.exit_code not in _ORDERLY_EXITS:
                return reply
        if self._stop.is_set():
            raise InterruptedRunError
        self._process = Process(self._command, self._stop)
        return self._exchange(self._process, request, fresh=True)

    def _exchange(self, process: Process, request: bytes, *, fresh: bool = False) -> Reply:
        limit = FLOOD_BYTES + 64 * len(request)

        def settled(output: Output) -> bool:
            return output.answer is not None or output.size > limit

        if not fresh:
            process.drain()  # whatever it has written since its answer is not about this problem
        start = time.monotonic()
        process.send(request, last=not self._persistent)
        process.wait(self._timeout, settled)
        output, seconds, fault, message = process.output, time.monotonic() - start, None, ""
        line = output.answer
        if line is not None:
            if not self._persistent:
                process.wait(GRACE, lambda output: output.size > limit)
        elif output.size > limit:
            fault, message = "flood", f"it wrote over {limit >> 20} MiB on standard output and no answer"
        elif process.exit_code is not None:
            fault, message = "exit", f"it {_ending(process.exit_code)} and gave no answer"
        else:
            fault, message = "timeout", f"it gave no answer within {self._timeout:g} s"
            if self._persistent:
                process.close_input()
                process.wait(GRACE, settled)
            output.end_line()
            if output.answer is not None and self._persistent:
                message += (
                    ", but did once its input was closed. With --persistent it must read one line at a time, "
                    "end each answer with a newline and flush it"
                )
        if fault and output.answer is None and (chatter := _last_lines(output.chatter, 1)):
            message += f"; its standard output ends with: {chatter}"
        reply = Reply(
            line=line,
            fault=fault,
            message=message,
            exit_code=process.exit_code if fault == "exit" else None,
            more_answers=output.more_answers,
            stderr=_last_lines(output.errors, 8),
            seconds=seconds,
        )
        if fault:
            process.kill()
        if fault or not process.ready:
            self.end()
        return reply

    def kill(self) -> None:
        """End the process group at once. Safe in a signal handler while another thread is asking."""
        if (process := self._process) is not None:
            process.kill()

    def end(self) -> None:
        """Let a process that waits for problems exit, and end what is left of its group."""
        if (process := self._process) is None:
            return
        try:
            if process.ready:
                process.close_input()
                with suppress(InterruptedRunError):
                    process.wait(GRACE, lambda output: output.size > FLOOD_BYTES)
        finally:
            process.end()
            self._process = None
