"""Small problems, and the judgement that the tests of FlowRight share."""

import pytest

import bcopt
from bcopt.judge import feasibility, theorems
from tests import exact


def small(times, energies, bits, **changes):
    """A problem on the channel of docs/methods/flowright.md: 1 Hz, and noise levels of 1 W and 4 W."""
    channel = {"gains": [1, 0.25], "bandwidth": 1, "noise_power": 1} | changes
    return bcopt.Problem(times=times, energies=energies, bits=bits, **channel)


def assert_optimal(problem, schedule):
    """The time is right by 60-digit arithmetic, and the judge finds no fault with the schedule."""
    assert schedule.completion_time == pytest.approx(float(exact.completion_time(problem)), rel=1e-9, abs=0)
    replay, findings = feasibility.examine(problem, schedule, 1e-6)
    assert [str(finding) for finding in (*findings, *theorems.examine(replay, 1e-6)) if finding.fails] == []
