"""No optimum breaks a statement, and a schedule with a known bug gets that bug's hint."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bcopt
from bcopt import strategies
from bcopt.judge import levelling, theorems
from bcopt.judge.replay import Replay
from bcopt.model.powers import schedule_of
from tests.support import for_all, small

MODES = {"snr": [1, 3, 7], "rates": [1, 2, 3]}
SOME = dict.fromkeys(["battery", "fading", "outages", "peak_power", "final_charge", "circuit_power", "modes"])
ORDERS = ["store-first", "use-first"]


def hint(problem, answer):
    schedule = answer if isinstance(answer, bcopt.Schedule) else schedule_of(problem, answer)
    return theorems.hint(theorems.examine(Replay(problem, schedule), 1e-6))


def test_the_verdict_names_the_slot_and_the_bug():
    result = bcopt.verify(bcopt.slots(energies=[2, 3, 0]), [2, 1.5, 1.5])
    assert result.message.endswith(
        "the water level falls at slot 2 though the battery is not full: 0.33 J should have been kept"
    )


@pytest.mark.parametrize(
    ("keys", "powers", "slot", "words"),
    [
        ({"energies": [2, 3, 0]}, [1, 2, 2], 1, "rises at slot 2 with 1 J still in store: 0.67 J should"),
        ({"energies": [2, 3, 0]}, [0, 2.5, 2.5], 1, "stays dry in slot 1"),
        ({"energies": [2, 3, 0]}, [1.5, 1.5, 1.5], 2, "0.5 J is never spent"),
        ({"energies": [2, 3, 0]}, [0, 0, 0], 2, "5 J is never spent"),
        ({"energies": [2, 0, 0], "gains": [1, 0.1, 1]}, [2, 0, 0], 2, "stays dry in slot 3"),
        ({"energies": [4, 3], "gains": [1, 9], "battery": 3.25, "order": "use-first"}, [0.5, 6.25], 1, "0.25 J overflows"),
        ({"energies": [4, 0], "gains": [1, 9], "battery": 1, "order": "use-first"}, [3.5, 0.5], 1, "0.5 J should"),
        ({"energies": [3, 0], "final_charge": 1}, [0.5, 0.5], 1, "1 J beyond the final charge"),
        ({"energies": [3, 0], "gains": [9, 1], "peak_power": 1.5}, [1.5, 1], 1, "clipped at the peak"),
        ({"energies": [3, 0], "gains": [0, 1]}, [1, 2], 0, "radiates 1 W during an outage"),
        ({"energies": [3, 1.5], "circuit_power": 1}, [2, 0.5], 1, "stays on for the whole of slot 2"),
        ({"energies": [1, 3], "modes": MODES | {"rates": [1, 1.2, 3]}}, [1, 3], 1, "mode under the hull"),
        ({"energies": [2, 2], "modes": MODES}, [2, 2], 0, "between two modes"),
        ({"energies": [8, 0], "modes": MODES}, [7, 1], 1, "falls at slot 2"),
        ({"energies": [6], "gains": [[1], [0.25]], "weights": [1, 2]}, [[6], [0]], 0, "from user 1 to user 2"),
        ({"energies": [4], "gains": [[1], [0.25]], "modes": MODES}, [[0], [4]], 0, "from another user"),
        ({"energies": [4, 0], "gains": [[1, 0], [0, 1]]}, [[3, 0], [0, 1]], 1, "1 J should have been kept"),
        # The first fault is named, not the largest; but rounding is no fault beside a bug.
        ({"energies": [2, 0, 20, 0]}, [1.5, 0.5, 15, 5], 1, "falls at slot 2"),
        ({"energies": [2, 0, 20, 0]}, [1.001, 0.999, 15, 5], 3, "falls at slot 4"),
        ({"energies": [2, 0, 20, 0]}, [1.5, 0.5, 8, 8], 1, "falls at slot 2"),
    ],
)  # fmt: skip
def test_each_bug_has_its_hint(keys, powers, slot, words):
    problem = bcopt.slots(**keys)
    finding = hint(problem, powers)
    assert words in finding.message and finding.slot == slot
    assert bcopt.verify(problem, powers).outcome == "short"


def test_a_split_is_found_wrong_without_knowing_the_prices():
    fading = {"times": [1], "gains": [[0.25], [1]]}
    problem = small(times=[0], energies=[8], bits=[1, 1], fading=fading)
    backwards = bcopt.Schedule(completion_time=2, starts=[0, 1], rates=[[0, 1], [1, 0]])
    assert hint(problem, backwards).statement == "split"


def test_a_user_who_gets_more_than_the_common_share_is_named():
    problem = small(times=[0], energies=[10], bits=[1, 1], goal="share", deadline=1)
    finding = hint(problem, bcopt.Schedule(completion_time=1, starts=[0], rates=[[2], [1]]))
    assert "user 1 gets 200 % of its bits, and user 2 only 100 %" in finding.message


def test_faults_that_are_each_below_the_tolerance_add_up():
    powers = np.tile([1.001, 0.999], 5000)
    finding = hint(bcopt.slots(energies=powers, gains=1), powers)
    assert finding.slot == 1 and finding.size == pytest.approx(0.0005, rel=0.01)


@given(st.lists(st.tuples(*[st.integers(0, 9)] * 3), min_size=1, max_size=21))
def test_clipped_sums_are_those_of_a_loop(rows):
    steps, low, width = np.array(rows, dtype=float).T - [[4], [6], [0]]
    expected = [0.0]
    for step, least, most in zip(steps, low, low + width, strict=True):
        expected.append(min(max(expected[-1] + step, least), most))
    assert levelling.clipped_sums(steps, low, low + width).tolist() == expected[1:]


@for_all(
    strategies.problems(
        goal=["time", "share", "throughput"], order=ORDERS, arrivals=None, max_users=3, max_harvests=5, **SOME
    )
)
def test_no_statement_fails_on_an_optimum_however_it_is_cut(tally, problem):
    best = bcopt.solve(problem)
    halves = np.column_stack([best.starts, best.starts + best.durations / 2]).ravel()
    finer = best.replace(starts=halves, rates=best.rates.repeat(2, axis=1), powers=best.powers.repeat(2))
    for schedule in (best, finer):
        for finding in theorems.examine(Replay(problem, schedule), 1e-5):
            assert not finding.fails, finding
            assert finding.status == "holds" or finding.message
            tally.bound(finding.statement, finding.size, 1e-5)


def _dimmer(problem):
    """Its optimum leaves energy unused."""
    return problem.replace(peak_power=bcopt.solve(problem).powers.max() / 2 or 1.0), {"water level"}


def _later(problem):
    """Its optimum waits for energy that is there."""
    halves = problem.energies[:-1] / 2
    energies = problem.energies - np.append(halves, 0) + np.append(0, halves)
    return problem.replace(energies=energies), {"water level"}


def _other_weights(problem):
    weights = problem.weights * 3.0 ** np.arange(problem.users)
    return problem.replace(weights=weights), {"split", "water level"}


@for_all(
    st.one_of(
        st.tuples(strategies.slots(max_slots=6, **SOME | {"modes": False, "circuit_power": False}), st.just(_dimmer)),
        st.tuples(strategies.slots(max_slots=6, max_users=2, **SOME | {"battery": False}), st.just(_later)),
        st.tuples(strategies.slots(max_slots=4, min_users=2, max_users=3, **SOME), st.just(_other_weights)),
    ).map(lambda pair: _Case(*pair))
)  # fmt: skip
def test_the_optimum_of_a_mistaken_problem_breaks_the_statement_of_its_mistake(tally, case):
    mistaken, statements = case.mistake(case.problem)
    best, wrong = (Replay(case.problem, bcopt.solve(each)) for each in (case.problem, mistaken))
    if wrong.value < best.value * (1 - 1e-4):
        assert hint(case.problem, wrong.schedule).statement in statements


class _Case:
    def __init__(self, problem, mistake):
        self.problem, self.mistake, self.to_document = problem, mistake, problem.to_document

    def __repr__(self):
        return f"{self.mistake.__name__}: {self.to_document()}"


@for_all(
    strategies.slots(min_slots=2, max_slots=8, fading=True, battery=None, order=ORDERS), st.floats(0.1, 0.9)
)
def test_the_amount_in_a_hint_is_the_difference_to_the_optimum(tally, problem, part):
    """Spending part of every slot's store at once, and the rest last, wastes none of an optimum's energy."""
    best = Replay(problem, bcopt.solve(problem))
    planned = np.cumsum(best.spent)
    early = np.minimum(planned + part * best.left, planned[-1])
    early = np.maximum.accumulate(np.minimum.accumulate(early[::-1])[::-1])
    wrong = Replay(problem, schedule_of(problem, np.diff(early, prepend=0.0) / best.grid.durations))
    if wrong.value < best.value * (1 - 1e-4) and wrong.debt[-1] < 1e-9:
        finding = hint(problem, wrong.schedule)
        number, unit = finding.message.split(": ")[1].split()[:2]
        i = np.searchsorted(best.grid.starts, finding.time) - 1
        assert "falls" in finding.message
        assert float(number) * {"J": 1, "mJ": 1e-3, "kJ": 1e3}[unit] == pytest.approx(
            early[i] - planned[i], rel=0.05
        )
