"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

from rich import progress
from rich.console import Console

from bcopt.suites.campaign.record import OUTCOMES

_SECONDS_BETWEEN_LINES = 20


class Progress:
    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._bar: progress.Progress | None = None
        self._title, self._total, self._done, self._printed = "", 0, 0, 0.0
        self._outcomes: Counter[str] = Counter()

    def note(self, text: str) -> None:
        self._warn(f"bcopt: note: {text}")

    def begin(self, title: str, total: int, outcomes: Iterable[str] = ()) -> None:
        """Start a stage, of which the steps with these `outcomes` are done."""
        self.close()
        self._title, self._total, self._outcomes = title, total, Counter(outcomes)
        self._done, self._printed = self._outcomes.total(), time.monotonic()
        if sys.stderr.isatty():
            self._bar = progress.Progress(
                title,
                progress.BarColumn(24),
                progress.MofNCompleteColumn(),
                progress.TimeRemainingColumn(),
                "{task.description}",
                console=Console(stderr=True),
                transient=True,
                redirect_stdout=False,
            )
            self._bar.add_task(self._tally(), total=total, completed=self._done)
            self._bar.start()

    def advance(self, outcome: str | None = None) -> None:
        self._done += 1
        self._outcomes.update([outcome] if outcome else [])
        if self._bar is not None:
            self._bar.update(self._bar.task_ids[0], advance=1, description=self._tally())
        elif time.monotonic() > self._printed + _SECONDS_BETWEEN_LINES:
            self._warn(f"{self._title} {self._done:,}/{self._total:,}  {self._tally()}".rstrip())
            self._printed = time.monotonic()

    def track(self, title: str, names: Sequence[str]) -> Iterator[str]:
        self.begin(title, len(names))
        for name in names:
            yield name
            self.advance()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None

    def _tally(self) -> str:
        return ", ".join(f"{self._outcomes[name]:,} {name}" for name in OUTCOMES if self._outcomes[name])
