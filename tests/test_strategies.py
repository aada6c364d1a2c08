"""The strategies and the seeded generator make what they say."""

import numpy as np
import pytest
from hypothesis import given

import bcopt
from bcopt.strategies import problems, slots
from bcopt.suites import generate
from bcopt.suites.features import of_events, of_slots


def sample(family, **recipe):
    return [generate.seeded(family, 0, index, generate.Recipe(**recipe)) for index in range(30)]


@given(problems(min_users=60, max_users=64, min_harvests=3, max_harvests=4, fading=True))
def test_sizes_and_extensions_are_as_asked(problem):
    assert 60 <= problem.users <= 64 and 3 <= len(problem.times) <= 4
    assert problem.extensions == ("fading",)


@given(problems(goal=["share", "throughput"], order="use-first", battery=None, outages=True, modes=True))
def test_the_keys_of_the_second_format_are_as_asked(problem):
    assert of_events(problem) - {"battery"} == {problem.goal, "order", "fading", "outages", "modes"}


@given(slots(min_slots=2, max_slots=700, fading=None, battery=True, peak_power=None, order="next-slot"))
def test_slots_are_as_asked(problem):
    assert {"battery"} <= of_slots(problem) <= {"battery", "fading", "peak_power"}
    assert problem.energies[0] == 0 and problem.times[-1] == problem.deadline


def test_nights_have_empty_harvests():
    assert sum((problem.energies == 0).any() for problem in sample("nights")) > 20


def test_uneven_spacing_spans_decades():
    gaps = [np.diff(problem.times) for problem in sample("uneven", harvests=(8, 12))]
    assert max(gap.max() / gap.min() for gap in gaps) > 1e5


def test_near_the_floor_is_just_above_it():
    margins = [problem.energies.sum() / bcopt.energy_floor(problem) - 1 for problem in sample("near-floor")]
    assert 0 < min(margins) < 1e-5


def test_on_harvest_finishes_at_or_just_after_one():
    ends = [(p.times, bcopt.solve(p).completion_time) for p in sample("on-harvest", harvests=(6, 12))]
    assert sum(abs(times / end - 1).min() <= 1e-4 for times, end in ends) == 30


@pytest.mark.parametrize("family", generate.ALL_FAMILIES)
def test_a_seeded_problem_depends_on_its_seed_and_index_alone(family):
    first = generate.seeded(family, 1, 2)
    assert first == generate.seeded(family, 1, 2)
    assert first not in (generate.seeded(family, 2, 2), generate.seeded(family, 1, 3))


@pytest.mark.parametrize(
    "options",
    [
        {"families": ["night"]},
        {"max_users": 65},
        {"feasible": False, "families": ["plain"]},
        {"final_charge": True},
        {"goal": "speed"},
        {"order": "next-slot"},
    ],
)
def test_senseless_options_are_refused(options):
    with pytest.raises(bcopt.InputError):
        problems(**options)
