"""The checker accepts true certificates, and never a false one."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bcopt
from bcopt.proof import checker
from bcopt.strategies import problems
from tests import exact
from tests.support import for_all, small

wide = problems(max_users=8, min_snr=1e-6, max_snr=1e9, spacing_ratio=1e6)
CASES = ["paper", "three-users", "battery", "arrivals", "fading"]


def accepted(problem, document):
    try:
        return bcopt.verify(problem, document).verdict == "agree"
    except bcopt.InputError:
        return False


@for_all(wide)
def test_the_enclosure_holds_the_high_precision_answer(tally, problem):
    certificate = bcopt.certify(problem)
    assert certificate.lower <= exact.completion_time(problem) <= certificate.upper
    assert accepted(problem, json.loads(json.dumps(certificate.to_document(), allow_nan=False)))
    if certificate.conditioning <= 1e3:
        tally.bound("width", certificate.width, 1e-10)


@for_all(problems(feasible=False, max_users=8))
def test_infeasibility_is_proved_and_the_proof_fits_no_feasible_problem(tally, problem):
    certificate = bcopt.certify(problem).replace(problem_sha256=None)
    assert certificate.status == "infeasible" and accepted(problem, certificate)
    feasible = problem.with_share(problem.energies.sum() / bcopt.energy_floor(problem) * (1 - 1e-12))
    assert not accepted(feasible, certificate)


@for_all(wide)
def test_a_bound_moved_past_the_optimum_is_refused(tally, problem):
    certificate, optimum = bcopt.certify(problem), float(exact.completion_time(problem))
    before, after = math.nextafter(optimum, 0), math.nextafter(optimum, math.inf)
    assert not accepted(problem, certificate.replace(lower=after))
    assert not accepted(problem, certificate.replace(upper=before))
    assert not accepted(
        problem, certificate.replace(upper=before, schedule=certificate.schedule.until(before))
    )


@for_all(wide, st.data())
def test_a_spoilt_witness_is_refused(tally, problem, data):
    document = bcopt.certify(problem).to_document()
    prices, schedule = document["prices"], document["schedule"]
    if data.draw(st.booleans()):
        values = data.draw(st.sampled_from([prices["energy"], *prices["bits"]]))
        bad = data.draw(st.sampled_from([-5e-324, -1.0, math.nan, math.inf]))
        values[data.draw(st.integers(0, len(values) - 1))] = bad
    else:
        arrays = [
            *prices.values(),
            *prices["bits"],
            schedule["starts"],
            schedule["powers"],
            schedule["rates"],
        ]
        data.draw(st.sampled_from(arrays + schedule["rates"])).pop()
    assert not accepted(problem, document)


@for_all(wide, st.sampled_from([1 - 1e-6, 1 + 1e-6, 0.5, 2]))
def test_a_certificate_for_another_problem_is_refused(tally, problem, share):
    certificate, other = bcopt.certify(problem), problem.with_share(share)
    assert "another problem" in bcopt.verify(other, certificate).message
    optimum = exact.completion_time(other)
    if accepted(other, certificate.replace(problem_sha256=None)):
        assert certificate.lower <= optimum <= certificate.upper


@pytest.fixture(scope="module", params=CASES)
def proved(request):
    problem = bcopt.load(request.param)
    return problem, bcopt.certify(problem)


@given(data=st.data())
def test_no_prices_rule_out_a_time_that_a_schedule_meets(proved, data):
    problem, certificate = proved
    times = np.union1d(certificate.prices.energy_times, [*certificate.prices.bit_times, *problem.times])
    spread = data.draw(st.sampled_from([1e-6, 1e-2, 1.0]))

    def shaken(values, starts):
        held = values[..., np.searchsorted(starts, times, side="right") - 1]
        factors = data.draw(st.lists(st.floats(-1, 1), min_size=held.size, max_size=held.size))
        return held * (1 + spread * np.reshape(factors, held.shape))

    prices = bcopt.Prices(
        energy_times=times,
        energy=shaken(certificate.prices.energy, certificate.prices.energy_times),
        bit_times=times,
        bits=shaken(certificate.prices.bits, certificate.prices.bit_times),
    )
    with pytest.raises(checker.NotProvedError):
        checker.check_too_early(problem, prices, certificate.upper)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({}, None),
        ({"energies": [math.nextafter(4, 0), 4]}, "spends energy"),
        ({"times": [0, math.nextafter(1, 2)]}, "spends energy"),
        ({"battery": math.nextafter(4, 0)}, "spends energy"),
        ({"bits": [math.nextafter(4, 5)]}, "does not deliver"),
        ({"bits": [1], "arrivals": {"times": [1], "bits": [[3]]}}, "does not deliver"),
        ({"arrivals": {"times": [2], "bits": [[1e-300]]}}, "ends before data"),
        ({"fading": {"times": [1.5], "gains": [[0.7]]}}, "does not carry"),
    ],
)
def test_a_schedule_gets_no_tolerance(changes, reason):
    problem = small(**{"times": [0, 1], "energies": [4, 4], "gains": [1], "bits": [4]} | changes)
    schedule = bcopt.Schedule(completion_time=2, starts=[0], powers=[4], rates=[[2]])
    if reason is None:
        assert checker.check_schedule(problem, schedule) is None
    else:
        with pytest.raises(checker.NotProvedError, match=reason):
            checker.check_schedule(problem, schedule)


def test_near_the_floor_the_enclosure_is_wider_but_true():
    problem = small()
    problem = problem.with_share(14 / bcopt.energy_floor(problem) * (1 - 1e-10))
    certificate = bcopt.certify(problem)
    assert certificate.lower <= exact.completion_time(problem) <= certificate.upper
    assert certificate.conditioning > 1e9


def test_nothing_to_send_is_proved_too():
    problem = small(bits=[0, 0])
    assert bcopt.certify(problem).enclosure == (0, 0)
    assert accepted(problem, bcopt.certify(problem))
