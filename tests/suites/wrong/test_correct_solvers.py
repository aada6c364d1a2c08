"""A correct answer is never failed, however it is written."""

import numpy as np
import pytest

from bcopt import Schedule
from bcopt.model import epochs
from tests.suites.corpus.sampling import sampled
from tests.suites.wrong import trial
from tests.suites.wrong.textbook import Textbook


def recut(schedule, starts):
    index = np.searchsorted(schedule.starts, starts, side="right") - 1
    return schedule.replace(starts=starts, powers=schedule.powers[index], rates=schedule.rates[:, index])


def merged(problem, schedule):
    table = np.vstack([schedule.powers, schedule.rates])
    same = np.isclose(table[:, 1:], table[:, :-1], rtol=1e-12, atol=0).all(axis=0)
    return recut(schedule, schedule.starts[np.append(True, ~same)])


def split(problem, schedule):
    events = epochs.cut(problem, schedule.completion_time).starts
    thirds = [schedule.starts + schedule.durations * k / 3 for k in range(3)]
    return recut(schedule, np.unique(np.concatenate([events, *thirds])))


def twelve_digits(problem, schedule):
    printed = np.vectorize(lambda value: float(f"{value:.12g}"))
    names = ("completion_time", "starts", "powers", "rates")
    return Schedule(**{name: printed(getattr(schedule, name)) for name in names})


def split_with_twelve_digits(problem, schedule):
    return twelve_digits(problem, split(problem, schedule))


def no_powers_with_twelve_digits(problem, schedule):
    return twelve_digits(problem, schedule).replace(powers=None)


@pytest.mark.parametrize(
    "rewrite", [merged, split, twelve_digits, split_with_twelve_digits, no_powers_with_twelve_digits]
)
def test_the_optimum_passes_in_any_form(rewrite):
    failed, changed = {}, 0
    for case in sampled(trial.valid_cases(), 3):
        if isinstance(case.expected, Schedule):
            answer = rewrite(case.problem, case.expected)
            changed += answer != case.expected
            tolerance = 1e-9 if "base" in case.tags else 1e-6
            if (result := trial.verifier_of(case).verify(answer, tolerance)).verdict != "agree":
                failed[case.id] = result.message
    assert failed == {}
    assert changed > 5


def test_the_solver_that_the_mistakes_are_made_in_is_correct():
    verdicts = {case.id: verdict for case, verdict in trial.on_corpus(Textbook) if "base" in case.tags}
    assert {name: verdict for name, verdict in verdicts.items() if verdict != "agree"} == {}
    assert len(verdicts) >= 200
