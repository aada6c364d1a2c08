"""The stored slots catch every wrong solver and pass a correct one, and a fuzzed failure shrinks."""

import numpy as np
import pytest

import bcopt
from bcopt.model.slots import SLOT_ORDERS, keys_of
from bcopt.suites.conformance import suite
from bcopt.suites.scope import FEATURES
from tests.suites.wrong import slot_trial, slotted
from tests.suites.wrong.trial import name_of
from tests.suites.wrong.water import Water

NAMED = {
    slotted.SpendsAtOnce: "falling",
    slotted.AveragesOnce: "defer",
    slotted.PoolsWithoutLookingBack: "two-pools-merge",
    slotted.IgnoresCausality: "rising",
    slotted.RoundsToMicrowatts: "microjoules",
    slotted.StopsAtADrySlot: "across-a-fade",
    slotted.ClipsNegativePowers: "across-a-fade",
    slotted.IgnoresFading: "one-level",
    slotted.GainIsFloor: "strong-gains",
    slotted.DropsOutages: "outage-harvest",
    slotted.CarriesTooMuch: "sum-overflows",
    slotted.MakesRoomAtTheLastMoment: "room-far-ahead",
    slotted.UsesFirst: "store-first",
    slotted.StoresFirst: "use-first",
    slotted.HarvestsASlotEarly: "next-slot-first-dry",
    slotted.ClipsAtThePeak: "peak-shares-the-rest",
    slotted.IgnoresInitialCharge: "initial",
    slotted.FinalChargeFromTheLastSlots: "final-charge",
    slotted.EqualSlots: "uneven-pool",
    slotted.IgnoresNoisePower: "noise-power",
    slotted.ServesTheStrongest: "weighted",
    slotted.StaysOn: "circuit-quarter",
    slotted.CircuitIsFree: "circuit-always-on",
    slotted.ModeUnderTheHull: "modes-under-the-hull",
}


@pytest.mark.parametrize("solver", slotted.SOLVERS, ids=name_of)
def test_the_case_that_names_the_mistake_is_asked_and_catches_it(solver):
    """A solver that passes nothing would show nothing about the cases."""
    asked = {question.id: question for question in slot_trial.questions(slot_trial.scope_of(solver))}
    question = asked[f"slots-{NAMED[solver]}"]
    assert slot_trial.judged(solver, question.problem, question.certificate).verdict == "disagree"
    assert any(verdict == "agree" for _, verdict in slot_trial.on_corpus(solver))


@pytest.mark.parametrize("solver", [slotted.AveragesOnce, slotted.StopsAtADrySlot], ids=name_of)
def test_a_case_still_catches_its_mistake_a_slot_later(solver):
    late = slot_trial.Scope.parse("slots", solver.features, "next-slot")
    problem = late.restated(bcopt.load(f"slots-{NAMED[solver]}"))
    keys = late.document(problem)
    powers = solver.solve(keys | {"energies": [0, *keys["energies"][:-1]]})
    assert bcopt.verify(problem, powers).outcome == "short"


@pytest.mark.parametrize("order", SLOT_ORDERS)
def test_the_solver_that_the_mistakes_are_made_in_meets_the_strict_tier(order):
    """It shares no code with bcopt, so it is a second opinion on every case for one user."""

    class Correct:
        features, solve = ",".join(set(FEATURES["slots"]) - {"users"}), Water.solve

    Correct.order = order
    scope = slot_trial.scope_of(Correct)
    asked = [question for question in slot_trial.questions(scope) if question.size < 20]
    if order != "store-first":
        asked = [q for i, q in enumerate(asked) if q.certificate or i % 4 == 0]
    results = {
        question.id: slot_trial.judged(Correct, question.problem, question.certificate, 1e-9)
        for question in (*asked, *suite.generated(scope, 12, 0))
    }
    assert {name: result.message for name, result in results.items() if result.verdict != "agree"} == {}
    assert len(results) > 50


@pytest.mark.parametrize("solver", [slotted.StopsAtADrySlot, slotted.ClipsAtThePeak], ids=name_of)
def test_a_fuzzed_failure_shrinks_to_a_few_slots_of_small_whole_numbers(solver):
    small = slot_trial.shrunk(solver, slot_trial.fuzzed(solver)[1])
    keys = keys_of(small)
    numbers = np.r_[keys["energies"], keys["gains"].ravel(), small.peak_power or 0]
    assert slot_trial.fails(solver, small)
    assert len(keys["energies"]) <= 4 and set(numbers) <= set(range(10))
