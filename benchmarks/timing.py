"""Times one job in a process of its own, so that its peak memory is its own too."""

import multiprocessing
import resource
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

Job = Callable[[Any], Any]


class Cost(NamedTuple):
    seconds: float  # the best of the repeats
    peak: float  # the process's resident bytes, with the interpreter and its libraries
    allocated: float  # the most that Python and numpy held for the job, if that was asked for
    result: Any


def _measure(job: Job, argument: Any, repeats: int, warm_up: Any, traced: bool) -> Cost:
    job(argument if warm_up is None else warm_up)
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = job(argument)
        times.append(time.perf_counter() - began)
    peak, allocated = _peak(), 0
    if traced:
        tracemalloc.start()
        job(argument)
        allocated = tracemalloc.get_traced_memory()[1]
    return Cost(min(times), peak, allocated, result)


def _peak() -> float:
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux, getrusage would report the parent's peak if that is higher.
    with open("/proc/self/status") as status:  # noqa: PTH123
        return next(1024 * int(line.split()[1]) for line in status if line.startswith("VmHWM"))


def cost(job: Job, argument: Any, *, repeats: int = 5, warm_up: Any = None, traced: bool = False) -> Cost:
    """Imports and compilation are paid first, by one run on `warm_up`, or on `argument` itself."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, job, argument, repeats, warm_up, traced).result()


class Row(NamedTuple):
    """One ratio. It has a target if `most` or `least` is set."""

    what: str
    ratio: float
    detail: str = ""
    most: float | None = None
    least: float | None = None

    def __str__(self) -> str:
        target = ""
        if self.most is not None:
            target = f"<= {self.most:g} {'met' if self.ratio <= self.most else 'MISSED'}"
        if self.least is not None:
            target = f">= {self.least:g} {'met' if self.ratio >= self.least else 'MISSED'}"
        return f"{self.what:62}{self.ratio:9.2f}  {target:15}{self.detail}".rstrip()


def compared(what: str, first: Cost, second: Cost, **target: float) -> Row:
    detail = " / ".join(f"{each.seconds:.3g} s, {each.peak / 2**20:.0f} MiB" for each in (first, second))
    return Row(what, first.seconds / second.seconds, detail, **target)


def growth(what: str, small: Cost, large: Cost, **target: float) -> Iterator[Row]:
    yield compared(f"{what}: time", large, small, **target)
    detail = f"{large.allocated / 2**20:.1f} MiB / {small.allocated / 2**20:.1f} MiB allocated"
    yield Row(f"{what}: memory", large.allocated / small.allocated, detail, **target)


def against_import(what: str, arguments: list[str], quick: bool, **target: float) -> Row:
    """A whole run of a command against that of importing SciPy's optimisers."""

    def once(*words: str) -> float:
        began = time.perf_counter()
        subprocess.run([sys.executable, *words], check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - began

    pairs = [
        (once("-m", "bcopt", *arguments), once("-c", "import scipy.optimize"))
        for _ in range(1 if quick else 9)
    ]
    ours, scipy = map(min, zip(*pairs, strict=True))
    return Row(f"{what} / import scipy.optimize", ours / scipy, f"{ours:.3g} s / {scipy:.3g} s", **target)
