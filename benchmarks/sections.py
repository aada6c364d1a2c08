"""Each section yields its ratios. With `quick` the sizes shrink, and the targets mean little."""

import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.optimize import isotonic_regression

import bcopt
from benchmarks import reading, workloads
from benchmarks.timing import Cost, Row, compared, cost


def _time_by(method: str, problem: bcopt.Problem) -> float:
    return bcopt.solve(problem, method).completion_time


def _one_pass(arrays: tuple[np.ndarray, np.ndarray]) -> None:
    isotonic_regression(arrays[0], weights=arrays[1])


def _baseline(problem: bcopt.Problem) -> float:
    from benchmarks import baseline

    return baseline.completion_time(problem)


def _one_baseline_solve(problem: bcopt.Problem) -> float:
    from benchmarks import baseline

    return baseline.share(problem, bcopt.solve(problem).completion_time)


def _checked(problem: bcopt.Problem) -> float:
    report = bcopt.check(problem)
    if report.schedule is None or report.verdict != "agree" or not all(run.answered for run in report.runs):
        raise SystemExit(f"a time for a check that fails means nothing: {report.reason}")
    return report.schedule.completion_time


def _certified(problem: bcopt.Problem) -> float:
    certificate = bcopt.certify(problem)
    if bcopt.verify(problem, certificate).verdict != "agree":
        raise SystemExit("the certificate was not accepted")
    return certificate.width


def _growth(what: str, small: Cost, large: Cost, **target: float) -> Iterator[Row]:
    yield compared(f"{what}: time", large, small, **target)
    detail = f"{large.allocated / 2**20:.1f} MiB / {small.allocated / 2**20:.1f} MiB allocated"
    yield Row(f"{what}: memory", large.allocated / small.allocated, detail, **target)


def direct(quick: bool) -> Iterator[Row]:
    count, solve = 10**4 if quick else 10**6, partial(_time_by, "direct")
    for name, rising in (("random", False), ("rising", True)):
        problem = workloads.hourly(count, rising=rising)
        small = cost(solve, problem, repeats=9, traced=True)
        scipy = cost(_one_pass, (problem.energies / 3600, np.full(count, 3600.0)), repeats=9)
        yield compared(f"direct / one isotonic regression, {count:,} {name} harvests", small, scipy, most=3)
        large = cost(solve, workloads.hourly(10 * count, rising=rising), repeats=3, traced=True)
        yield from _growth(f"direct, ten times the {name} harvests", small, large, most=12)
    small, large = (cost(solve, workloads.hourly(n, battery=200), repeats=2) for n in (count // 10, count))
    yield compared(f"direct with a battery, {count:,} / {count // 10:,} harvests", large, small)


def certificates(quick: bool) -> Iterator[Row]:
    count, paper = 100 if quick else 10**4, bcopt.load("paper")
    small, large = (
        cost(_certified, workloads.hourly(n), repeats=3, warm_up=paper) for n in (count, 10 * count)
    )
    row = compared(f"certify and check, {10 * count:,} / {count:,} harvests", large, small)
    yield row._replace(detail=f"{row.detail}; width {large.result:.1e}")


def methods(quick: bool) -> Iterator[Row]:
    for count in (13,) if quick else (13, 100, 1000):
        problem = workloads.hourly(count)
        optimum = _time_by("direct", problem)
        baseline = cost(_baseline, problem, repeats=3, warm_up=bcopt.load("paper"))
        targets = {"convex": {100: 2}, "flowright": {100: 10, 1000: 10}}
        for method, least in targets.items():
            ours = cost(partial(_time_by, method), problem)
            row = compared(f"baseline / {method}, {count:,} harvests", baseline, ours)
            errors = " / ".join(f"{abs(each.result / optimum - 1):.0e}" for each in (baseline, ours))
            yield row._replace(detail=f"{row.detail}; error in T {errors}", least=least.get(count))


def year(quick: bool) -> Iterator[Row]:
    problem, paper = bcopt.load("solar-week") if quick else workloads.year(), bcopt.load("paper")
    ours, baseline = (cost(job, problem, repeats=2, warm_up=paper) for job in (_checked, _one_baseline_solve))
    row = compared(
        f"check / one baseline solve, {len(problem.times):,} hours of sunlight", ours, baseline, most=15
    )
    yield row._replace(detail=f"{row.detail}; T = {ours.result:.4f} s")


def start_up(quick: bool) -> Iterator[Row]:
    def once(*arguments: str) -> float:
        began = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - began

    pairs = [
        (once("-m", "bcopt", "solve", "paper"), once("-c", "import scipy.optimize"))
        for _ in range(1 if quick else 9)
    ]
    ours, scipy = np.min(pairs, axis=0)
    yield Row(
        "bcopt solve paper / import scipy.optimize", ours / scipy, f"{ours:.3g} s / {scipy:.3g} s", most=1.5
    )


def sweeps(quick: bool) -> Iterator[Row]:
    counts = [4, 8] if quick else [10, 20, 40, 80, 160]
    runs = [
        [bcopt.run_flowright(workloads.hourly(n, seed=s), literal=True) for s in range(9)] for n in counts
    ]
    # The paper stops when T has settled. Our own rule waits for the schedule, which takes longer.
    settled = [[1 + np.argmax(run.history <= run.history[-1] * (1 + 1e-9)) for run in row] for row in runs]
    for rule, table in (
        ("T settles", settled),
        ("the schedule settles", [[r.sweeps for r in row] for row in runs]),
    ):
        medians = np.median(table, axis=1)
        detail = "median sweeps " + ", ".join(
            f"{m:.0f} at n = {n}" for n, m in zip(counts, medians, strict=True)
        )
        yield Row(
            f"literal sweeps until {rule}: exponent of n",
            np.polyfit(np.log(counts), np.log(medians), 1)[0],
            detail,
        )


def files(quick: bool) -> Iterator[Row]:
    for what, ratio in reading.measure(quick):
        yield Row(what, ratio)


SECTIONS = {each.__name__: each for each in (direct, certificates, methods, year, start_up, sweeps, files)}
