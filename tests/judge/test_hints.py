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
SMALL_STORE = {"gains": [1, 9], "battery": 1, "order": "use-first"}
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
        ({"energies": [4, 0], **SMALL_STORE}, [2.5, 1], 1, "0.5 J overflows the battery at slot 2"),
        ({"energies": [4, 0], **SMALL_STORE}, [3.5, 0.5], 1, "0.5 J should have been kept"),
        ({"energies": [3, 0], "final_charge": 1}, [0.5, 0.5], 1, "1 J beyond the final charge"),
        ({"energies": [3, 0], "gains": [9, 1], "peak_power": 1.5}, [1.5, 1], 1, "clipped at the peak"),
        ({"energies": [3, 0], "gains": [0, 1]}, [1, 2], 0, "radiates 1 W during an outage"),
        ({"energies": [3, 1.5], "circuit_power": 1}, [2, 0.5], 1, "stays on for the whole of slot 2"),
        ({"energies": [1, 3], "modes": MODES | {"rates": [1, 1.2, 3]}}, [1, 3], 1, "mode under the hull"),
        ({"energies": [2, 2], "modes": MODES}, [2, 2], 0, "between two modes"),
        ({"energies": [8, 0], "modes": MODES}, [7, 1], 1, "falls at slot 2"),
        ({"energies": [6], "gains": [[1], [0.25]], "weights": [1, 2]}, [[6], [0]], 0, "user 1 to user 2"),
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
    """Its optimum holds back energy that could be used."""
    return problem.replace(peak_power=bcopt.solve(problem).powers.max() / 2 or problem.peak_power)


def _later(problem):
    """Its optimum waits for energy that is there."""
    halves = problem.energies[:-1] / 2
    return problem.replace(energies=problem.energies - np.append(halves, 0) + np.append(0, halves))


def _other_weights(problem):
    return problem.replace(weights=problem.weights * 9.0 ** np.arange(problem.users))


def _small_circuit(problem):
    """Its optimum stays on for too long. The harvests are cut so far that the true circuit can be paid."""
    return problem.replace(circuit_power=problem.circuit_power / 4, energies=problem.energies / 4)


PLAIN = {"battery": False, "final_charge": False, "circuit_power": False, "modes": False}


@pytest.mark.parametrize(
    ("mistake", "keys", "statement"),
    [
        (_dimmer, {"circuit_power": False, "modes": False}, "water level"),
        (_later, {"battery": False, "final_charge": False, "min_slots": 2, "max_users": 2}, "water level"),
        (_other_weights, {"min_users": 2, "max_users": 3, "modes": False}, "split"),
        (_small_circuit, PLAIN | {"circuit_power": True, "peak_power": False}, "efficiency"),
    ],
)
def test_the_optimum_of_a_mistaken_problem_breaks_the_statement_of_its_mistake(mistake, keys, statement):
    losers = []

    @given(strategies.slots(max_slots=6, **SOME | keys))
    def run(problem):
        best, wrong = (Replay(problem, bcopt.solve(each)) for each in (problem, mistake(problem)))
        if wrong.value < best.value * (1 - 1e-4):
            losers.append({found.statement for found in theorems.examine(wrong, 1e-6) if found.fails})
            assert losers[-1], "a schedule that loses has no hint"

    run()
    # A mistake may happen to show only in the level, as when each user is served alone in its slots.
    assert sum(statement in failing for failing in losers) >= max(5, len(losers) / 2)
    assert statement != "water level" or all(failing & {"split", "efficiency"} == set() for failing in losers)


def test_the_amount_in_a_hint_is_the_difference_to_the_optimum():
    rng = np.random.default_rng(0)
    for order in ORDERS * 10:
        energies, gains = rng.uniform(1, 4, 12), rng.exponential(size=12)
        problem = bcopt.slots(energies=energies, gains=gains, battery=6, order=order)
        best = Replay(problem, bcopt.solve(problem))
        powers = (best.spent + energies) / 2
        finding = hint(problem, powers)
        kept = np.cumsum(powers - best.spent)[finding.slot - 1]
        assert f"falls at slot {finding.slot + 1} " in finding.message
        number, unit = finding.message.split(": ")[1].split()[:2]
        assert float(number) * {"J": 1, "mJ": 1e-3}[unit] == pytest.approx(kept, rel=0.05)


@given(
    strategies.slots(max_slots=4, max_users=2, **SOME),
    st.lists(st.sampled_from([0, -1, 1e-300, 0.5, 3, 1e6, 1e308]), min_size=8, max_size=8),
    st.sampled_from([1e-14, 1e-6, 0.9]),
)
def test_any_rates_get_findings_and_no_error(problem, rates, tolerance):
    starts = problem.deadline * np.array([0, 0.3, 0.3, 0.9])
    schedule = bcopt.Schedule(
        completion_time=problem.deadline, starts=starts, rates=np.reshape(rates, (2, 4))[: problem.users]
    )
    findings = theorems.examine(Replay(problem, schedule), tolerance)
    assert len(findings) == 9 and all(found.message for found in findings if found.status != "holds")
