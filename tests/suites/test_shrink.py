import itertools
import math

import numpy as np
import pytest

import bcopt
from bcopt.model.slots import keys_of
from bcopt.suites import generate
from bcopt.suites.features import of_events, of_slots
from bcopt.suites.generate.recipe import EXTENSIONS, SLOT_EXTENSIONS
from bcopt.suites.shrink import search as module
from bcopt.suites.shrink import shrink

LARGE = generate.Recipe(users=(4, 6), harvests=(20, 30))


def everything(seed):
    problems = (generate.seeded("combined", seed, index, LARGE) for index in itertools.count())
    return next(problem for problem in problems if len(problem.extensions) == 3)


def defers_energy(problem):
    """Whether spending each harvest in its own epoch would be wrong."""
    try:
        schedule = bcopt.solve(problem)
    except bcopt.BcoptError:
        return False
    used = problem.times[(problem.times < schedule.completion_time) & (problem.energies > 0)]
    return not np.isin(used, schedule.starts).all()


def test_a_fault_that_always_shows_leaves_the_least_problem():
    assert shrink(everything(0), lambda problem: True, math.inf) == bcopt.Problem(
        times=[0], energies=[0], gains=[1], bits=[0], bandwidth=1, noise_power=1
    )


def test_a_problem_comes_back_when_nothing_simpler_fails():
    problem = bcopt.load("paper")
    assert shrink(problem, lambda other: other == problem, math.inf) is problem


@pytest.mark.parametrize("extension", ["battery", "arrivals", "fading"])
def test_only_the_extension_that_matters_stays(extension):
    small = shrink(everything(1), lambda problem: extension in problem.extensions, math.inf)
    assert small.extensions == (extension,)
    assert (small.users, len(small.times)) == (1, 1)
    assert all(len(part.times) == 1 for part in (small.arrivals, small.fading) if part)


@pytest.mark.parametrize("seed", range(3))
def test_a_physical_fault_shrinks_to_two_harvests_and_round_numbers(seed):
    problem = generate.seeded("plain", seed, 0, LARGE)
    assert defers_energy(problem)
    small = shrink(problem, defers_energy, math.inf)
    assert defers_energy(small)
    assert (small.users, len(small.times), small.bandwidth, small.noise_power) == (1, 2, 1, 1)
    assert all(float(f"{value:.2g}") == value for value in [*small.times, *small.energies, *small.bits])
    assert shrink(problem, defers_energy, math.inf) == small


def test_units_that_matter_are_kept():
    small = shrink(bcopt.load("paper"), lambda problem: problem.noise_power < 1e-6, math.inf)
    assert small.noise_power < 1e-6
    assert (small.bandwidth, len(small.times)) == (1, 1)


def test_a_long_trace_takes_few_trials_and_none_twice():
    count, trials = 4096, []
    energies = np.where(np.arange(count) == 1234, 77.0, 1.0)
    problem = bcopt.load("paper").replace(times=np.arange(count), energies=energies)
    small = shrink(problem, lambda other: trials.append(other) or 77 in other.energies, math.inf)
    assert small.energies.tolist() == [77]
    assert len(set(trials)) == len(trials) < 200


def test_nothing_is_tried_after_the_budget(monkeypatch):
    trials = []
    monkeypatch.setattr(module, "time", type("Clock", (), {"monotonic": lambda: len(trials)}))
    small = shrink(everything(0), lambda problem: trials.append(problem) or True, 3)
    assert len(trials) == 3
    assert small == trials[-1]


def test_numbers_at_the_ends_of_the_float_range_shrink_without_warnings():
    problem = bcopt.Problem(
        times=[0, 5e-324],
        energies=[1e308, 0],
        gains=[1e-300, 1],
        bits=[1e308, 0],
        bandwidth=1e-300,
        noise_power=1,
    )
    assert shrink(problem, lambda other: other.energies.sum() > 1e307, math.inf).users == 1


@pytest.mark.parametrize("key", ["order", "peak_power", "final_charge", "outages", "circuit_power", "modes"])
def test_only_the_new_key_that_matters_stays(key):
    recipe = generate.Recipe(extensions=EXTENSIONS, users=(3, 3), goal="throughput", order="use-first")
    small = shrink(generate.drawn(recipe, 0), lambda problem: key in of_events(problem), math.inf)
    assert of_events(small) - {"fading"} == {"throughput", key}
    assert (small.users, len(small.times), small.deadline, small.endless_data) == (1, 1, 1, True)


def test_no_trial_has_a_key_that_the_problem_lacks():
    trials = []
    shrink(everything(2), lambda problem: trials.append(problem) or problem.fading is not None, math.inf)
    assert {trial.to_document()["format"] for trial in trials} == {"bcopt-problem/1"}


@pytest.mark.parametrize("order", ["store-first", "use-first", "next-slot"])
def test_slots_shrink_to_slots_of_small_whole_numbers(order):
    def overflows_in_a_fade(problem):
        keys = keys_of(problem)
        assert keys["order"] == order
        worsens = np.diff(keys["gains"][0]) < 0
        return bool(len(worsens) and (worsens & (keys["energies"][1:] > (problem.battery or math.inf))).any())

    recipe = generate.Recipe("bursts", SLOT_EXTENSIONS, (3, 3), (40, 40), order=order, slotted=True)
    problems = (generate.drawn(recipe, 0, index) for index in itertools.count())
    small = shrink(next(filter(overflows_in_a_fade, problems)), overflows_in_a_fade, math.inf)
    assert of_slots(small) == {"battery", "fading"}
    assert (keys_of(small)["energies"].tolist(), keys_of(small)["gains"].tolist()) == ([0, 2], [[2, 1]])
