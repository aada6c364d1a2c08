"""The script that a careful user would write: a scaled cvxpy model, rebuilt at each step of a bisection."""

import math
import time
from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from bcopt import Problem

STEPS = 34


def share(problem: Problem, deadline: float) -> float:
    """The largest common share of two users' bits that can be sent by `deadline`, by Clarabel's defaults."""
    used = problem.times < deadline
    lengths = np.diff(problem.times[used], append=deadline) / deadline
    harvested = np.cumsum(problem.energies[used])
    strong, weak = problem.noise_levels * deadline / harvested[-1]
    wanted = problem.bits * math.log(2) / (problem.bandwidth * deadline)

    rates, part = cp.Variable((2, len(lengths)), nonneg=True), cp.Variable()
    powers = strong * cp.exp(rates[0] + rates[1]) + (weak - strong) * cp.exp(rates[1]) - weak
    causality = cp.cumsum(cp.multiply(lengths, powers)) <= harvested / harvested[-1]
    cp.Problem(cp.Maximize(part), [causality, rates @ lengths / wanted >= part]).solve(solver=cp.CLARABEL)
    return float(part.value)


def _bisection(problem: Problem) -> Iterator[float]:
    """The upper end after each step. The bracket comes free: every workload ends within its trace."""
    low, high = 0.0, float(problem.times[-1] + 3600)
    for _ in range(STEPS):
        middle = (low + high) / 2
        low, high = (low, middle) if share(problem, middle) >= 1 else (middle, high)
        yield high


def completion_time(problem: Problem) -> float:
    return list(_bisection(problem))[-1]


def step_times(problem: Problem) -> list[float]:
    """The seconds of each solve, up to and including one in which the solver gives up."""
    marks = [time.perf_counter()]
    try:
        for _ in _bisection(problem):
            marks.append(time.perf_counter())
    except cp.SolverError:
        marks.append(time.perf_counter())
    return np.diff(marks).tolist()
