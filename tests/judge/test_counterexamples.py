"""The counterexamples H to S of docs/methods/theorems.md: proved optima that break the paper's statements."""

import math

import numpy as np
import pytest

import bcopt
from bcopt.judge import theorems
from bcopt.judge.replay import Replay
from tests.support import small

MODES = {"snr": [1, 3, 7], "rates": [1, 2, 3]}
LATE = {"times": [1], "bits": [[1]]}


def seconds(*rates):
    """A schedule whose segments last a second each."""
    return bcopt.Schedule(completion_time=len(rates[0]), starts=range(len(rates[0])), rates=rates)


def by(goal, deadline, energies, **keys):
    keys = {"gains": [1], "bits": None if goal == "throughput" else [1]} | keys
    return small(times=range(len(energies)), energies=energies, goal=goal, deadline=deadline, **keys)


def failing(problem, schedule):
    return {found.statement for found in theorems.examine(Replay(problem, schedule), 1e-9) if found.fails}


def as_in_the_paper(problem, schedule):
    """The paper's problem with the same harvests, which wants the bits that this schedule sends."""
    bits = np.maximum(schedule.rates @ schedule.durations, 1e-3)
    return small(times=problem.times, energies=problem.energies, gains=problem.gains, bits=bits)


# Each has the problem, what its first optimum breaks, and its optima.
COUNTEREXAMPLES = {
    "H": (
        by("share", 3, [9], arrivals=LATE),
        {"Theorem 1.1", "Theorem 1.2", "Theorem 2.1"},
        [seconds([1, 1, 0]), seconds([0, 1, 1])],
    ),
    "I": (by("throughput", 1, [3], gains=[1, 0.25]), {"Lemma 5"}, [seconds([2], [0])]),
    "J": (
        by("throughput", 2, [9], bits=[1]),
        {"Theorem 1.1", "Theorem 1.2", "Theorem 2.1"},
        [seconds([1, 0]), seconds([0, 1])],
    ),
    "K": (
        by("throughput", 2, [4, 0], battery=1, order="use-first"),
        {"Theorem 1.1", "Theorem 2.1"},
        [seconds([2, 1])],
    ),
    "L": (by("throughput", 2, [5], peak_power=1), {"Theorem 1.2"}, [seconds([1, 1])]),
    "M": (
        by("time", None, [9], peak_power=1, arrivals={"times": [2], "bits": [[1]]}),
        {"Theorem 1.1", "Theorem 1.2", "Theorem 2.1"},
        [seconds([1, 0, 1]), seconds([0, 1, 1])],
    ),
    "N": (by("throughput", 2, [3], final_charge=1), {"Theorem 1.2"}, [seconds([1, 1])]),
    "O": (
        by("throughput", 2, [1, 1], fading={"times": [1], "gains": [[0]]}),
        {"Theorem 1.1", "Theorem 1.2", "Theorem 2.1"},
        [seconds([1, 0])],
    ),
    "P": (
        by("share", 3, [1, 9], gains=[1, 0.25], bits=[1, 1], fading={"times": [1], "gains": [[0], [1]]}),
        {"Theorem 2.3", "Lemma 5"},
        [seconds([1, 0, 0], [0, 1, 0]), seconds([1, 0, 0], [0, 0, 1])],
    ),
    "Q": (
        by("throughput", 2, [math.e], circuit_power=1),
        {"Theorem 1.1", "Theorem 2.1"},
        [seconds([1 / math.log(2), 0]), seconds([0, 1 / math.log(2)])],
    ),
    "R": (
        by("throughput", 2, [4], modes=MODES),
        {"Theorem 1.1", "Theorem 2.1"},
        [seconds([2, 1]), seconds([1, 2])],
    ),
    "S": (
        by("time", None, [7], gains=[1, 0.25], bits=[2, 1], modes=MODES),
        {"Theorem 1.2", "Theorem 2.1", "Theorem 2.2", "Lemma 5"},
        [seconds([2, 0], [0, 1]), seconds([0, 2], [1, 0])],
    ),
}


@pytest.mark.parametrize("letter", COUNTEREXAMPLES)
def test_an_optimum_breaks_the_papers_statement_and_none_of_ours(letter):
    problem, broken, optima = COUNTEREXAMPLES[letter]
    assert broken <= failing(as_in_the_paper(problem, optima[0]), optima[0])
    for optimum in optima:
        assert bcopt.verify(problem, optimum, tolerance=1e-7).outcome == "optimal"
        assert not failing(problem, optimum)
    assert theorems.is_unique(problem) == (len(optima) == 1)


def test_with_modes_the_weaker_users_rate_falls_too():
    problem, _, (_, weak_first) = COUNTEREXAMPLES["S"]
    assert "Theorem 2.3" in failing(as_in_the_paper(problem, weak_first), weak_first)


def in_region(g, **keys):
    return bcopt.Problem(**({"times": [0, 1], "region": bcopt.Region(g)} | keys))


def statuses(problem, schedule):
    return {found.statement: found for found in theorems.examine(Replay(problem, schedule), 1e-6)}


def test_the_theorems_are_checked_with_a_regions_g():
    def g(r1, r2, m):
        return m.exp(r2 + r1 / 2 + r1**2 / 10) - 1

    problem = in_region(g, energies=[1, 30], bits=[4, 2])
    best = bcopt.solve(problem, "flowright")
    assert {found.status for found in statuses(problem, best).values()} == {"holds"}
    assert theorems.is_unique(problem)
    assert {"Theorem 1.1", "Theorem 2.1"} <= failing(
        problem.replace(energies=[30, 0]), seconds([3, 1], [1, 1])
    )
    assert "Theorem 2.2" in failing(problem, seconds([0.5, 3.5], [0.2, 1]))


@pytest.mark.parametrize(
    ("g", "energies", "bits", "optimum"),
    [
        (lambda r1, r2, m: r1**2 + r2**2, [2, 8], [3, 3], seconds([1, 2], [1, 2])),
        (lambda r1, r2, m: (r1 + r2) ** 2, [1, 1], [1, 1], seconds([1, 0], [0, 1])),
    ],
    ids=["T", "U"],
)
def test_outside_the_papers_regions_no_statement_is_checked(g, energies, bits, optimum):
    problem = in_region(g, energies=energies, bits=bits)
    assert bcopt.solve(problem, "convex").completion_time == pytest.approx(2, rel=1e-6)
    assert Replay(problem, optimum).powers == pytest.approx(energies)
    found = statuses(problem, optimum).values()
    assert all(each.status == "not applicable" and each.message for each in found)
    assert not theorems.is_unique(problem)


@pytest.mark.parametrize(
    ("problem", "why"),
    [
        (small(), None),
        (small(battery=5, order="use-first", peak_power=3), None),
        (small(goal="share", deadline=3, final_charge=1, peak_power=2), None),
        (bcopt.slots(energies=[1, 1], gains=[[1, 0], [0, 1]]), None),
        (bcopt.slots(energies=[1, 1], gains=[[1], [2]], weights=[1, 0]), None),
        (bcopt.slots(energies=[1, 1], gains=[[1, 0], [1, 1]], weights=[1, 0]), "outage"),
        (bcopt.slots(energies=[1, 1], weights=[0]), "weight"),
        (bcopt.slots(energies=[1, 1], gains=1e-9), "SNR"),
        (bcopt.slots(energies=[1, 1], final_charge=2), "SNR"),
        (bcopt.slots(energies=[1, 1], gains=[[1], [1 + 1e-9]]), "close"),
    ],
)
def test_uniqueness_is_claimed_only_where_it_is_proved_and_can_be_resolved(problem, why):
    reason = theorems.why_not_unique(problem)
    assert reason is None if why is None else why in reason


def test_distance_by_a_deadline_is_relative_to_what_is_sent():
    one, other = seconds([2, 1]), seconds([1, 2])
    for problem in (by("throughput", 2, [4, 0]), by("share", 2, [4, 0], bits=[1e9])):
        powers = {"powers": [3, 3]}
        assert bcopt.distance(problem, one.replace(**powers), other.replace(**powers)) == pytest.approx(1 / 3)


def test_distance_knows_outages():
    problem = bcopt.slots(energies=[1, 1, 1], gains=[[1, 0, 1], [0.5, 0, 0.5]])
    quiet = seconds([1, 0, 0], [0, 0, 1]).replace(powers=[2, 0, 2])
    assert bcopt.distance(problem, quiet, quiet.replace(powers=[2, 1, 2])) == 0
    swapped = quiet.replace(rates=quiet.rates[::-1])
    assert bcopt.distance(problem, quiet, swapped) == pytest.approx(0.5), "two outages are no tie"
