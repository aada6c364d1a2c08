"""Progress on standard error, for work that turns out to be slow."""

import sys
import threading
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Self, TypeVar

from bcopt.io.terminal import one_line, warn

Item = TypeVar("Item")

SILENT_SECONDS = 2.0
_SECONDS_BETWEEN_LINES = 20.0
_SECONDS_BETWEEN_FRAMES = 0.1


class Progress:
    """A context that shows nothing for two seconds, and then a bar on a terminal or now and then a log line.

    With a `total` it counts steps by their outcomes, of which `outcomes` are done already. Without one it
    tells the time that has passed. Print results on standard output only after it has ended.
    """

    def __init__(self, title: str, total: int | None = None, outcomes: Iterable[str] = ()) -> None:
        self._title, self._total, self._outcomes = title, total, Counter(outcomes)
        self._done, self._tally = self._outcomes.total(), ""
        self.advance(steps=0)
        self._began, self._ended = time.monotonic(), threading.Event()
        self._display = threading.Thread(target=self._show, daemon=True)

    def __enter__(self) -> Self:
        self._display.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._display.join()

    def status(self, title: str) -> None:
        """Say what is being done now."""
        self._title = title

    def advance(self, outcome: str | None = None, *, steps: int = 1) -> None:
        self._done += steps
        if outcome:
            self._outcomes[outcome] += steps
        self._tally = ", ".join(f"{count:,} {name}" for name, count in self._outcomes.most_common())

    def _text(self) -> str:
        seconds = time.monotonic() - self._began
        state = f"{seconds:.0f} s" if self._total is None else f"{self._done:,}/{self._total:,}"
        return one_line(f"{self._title}  {state}  {self._tally}".rstrip())

    def _show(self) -> None:
        if self._ended.wait(SILENT_SECONDS):
            return
        with suppress(OSError):  # the work goes on without a display
            if sys.stderr.isatty():
                self._draw()
            while not self._ended.is_set():
                warn(f"bcopt: {self._text()}")
                self._ended.wait(_SECONDS_BETWEEN_LINES)

    def _draw(self) -> None:
        from rich import progress
        from rich.console import Console

        bar = progress.Progress(
            progress.BarColumn(20),
            progress.TextColumn("{task.description}", markup=False),
            progress.TimeRemainingColumn(),
            console=Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
        )
        task = bar.add_task(self._text(), total=self._total, completed=self._done)
        with bar:
            while not self._ended.wait(_SECONDS_BETWEEN_FRAMES):
                bar.update(task, completed=self._done, description=self._text(), refresh=True)


def tracked(title: str, items: Sequence[Item]) -> Iterator[Item]:
    """The items, with the progress through them."""
    with Progress(title, len(items)) as progress:
        for item in items:
            yield item
            progress.advance()
