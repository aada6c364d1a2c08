"""Each stored case against its schema, its proof, its design and every method that applies."""

import json
from collections import Counter

import pytest

import bcopt
from bcopt.io.bundled import case_files
from bcopt.suites import corpus
from bcopt.suites.corpus import regression, store
from bcopt.suites.corpus.answers import derived_tags
from reference.design import DESIGNS
from tests import exact
from tests.suites.corpus.schemas import validated

CASES = {case.id: case for case in corpus.load_cases()}
FILES = case_files()
VALID = [name for name, case in CASES.items() if case.problem]
BASE = {case.id for case in corpus.select(CASES.values(), tags=["base", "not:invalid", "not:long"])}
# Double precision cannot settle these for the convex method, and it says so. The other two methods must.
BEYOND_CONVEX = {"floor-above-1e-8", "snr-1e-9", "snr-1e-12", "snr-1e-14", "snr-1e15"}


def no_constants(word):
    raise ValueError(f"{word} is not JSON")


@pytest.mark.parametrize("name", CASES)
def test_the_file_and_its_proof(name):
    document = validated(json.loads(FILES[name].read_text(encoding="ascii"), parse_constant=no_constants))
    assert document == store.to_document(CASES[name])
    assert regression.stored_fault(CASES[name]) is None


@pytest.mark.parametrize("name", VALID)
def test_every_method_that_applies(name):
    problem = CASES[name].problem
    report = bcopt.check(problem, force=True)
    applicable = {(): {"flowright", "direct", "convex"}, ("battery",): {"direct", "convex"}}
    wanted = applicable.get(problem.extensions, {"convex"})
    if problem.users > 2:
        wanted -= {"flowright"}
    answered = {run.name for run in report.runs if run.answered}
    if name in BEYOND_CONVEX and "convex" not in answered:
        assert (report.verdict, answered) == ("inconclusive", wanted - {"convex"}), report.reason
    else:
        assert (report.verdict, answered) == ("agree", wanted), report.reason
    assert report.certificate.status == CASES[name].certificate.status
    (lower, upper), (stored_lower, stored_upper) = (
        report.certificate.enclosure,
        CASES[name].certificate.enclosure,
    )
    assert max(lower, stored_lower) <= min(upper, stored_upper)


@pytest.mark.parametrize("design", DESIGNS, ids=lambda design: design.id)
def test_the_case_is_what_its_design_says(design):
    case = CASES[design.id]
    assert (case.document, case.catches) == (design.document, design.catches)
    assert store.status_of(case.expected) == design.status
    derived = derived_tags(case.document, case.problem, case.certificate)
    assert case.tags == tuple(dict.fromkeys([design.family, *derived]))
    assert design.end is not None or design.family != "closed-form"
    if design.end is not None:
        # The design's bits were rounded to floats, which moves the optimum by the conditioning times that.
        lower, upper = case.certificate.enclosure
        slack = 2.0**-52 * (case.certificate.conditioning or 1)
        assert lower * (1 - slack) <= design.end <= upper * (1 + slack)


@pytest.mark.parametrize("name", [d.id for d in DESIGNS if d.end is None and d.id in BASE])
def test_where_no_end_was_designed_the_enclosure_holds_the_60_digit_optimum(name):
    lower, upper = CASES[name].certificate.enclosure
    optimum = exact.completion_time(CASES[name].problem)
    assert lower <= (float("inf") if optimum is None else optimum) <= upper


@pytest.mark.parametrize("name", VALID)
def test_the_status_does_not_hang_on_rounding(name):
    case = CASES[name]
    if "feasible" in case.tags:
        assert bcopt.solve(case.problem.with_share(1 + 1e-9)).completion_time >= case.certificate.lower * (
            1 - 1e-7
        )
    else:
        with pytest.raises(bcopt.InfeasibleError):
            bcopt.solve(case.problem.with_share(1 - 1e-9))


@pytest.mark.parametrize(
    ("name", "time", "within"),
    [
        ("paper", 69117.22544968541, 1e-9),
        ("solar-week", 558871.1560734672, 1e-8),
        ("zero-harvest", 5.007795359609267, 1e-13),
        ("greedy-start-fails", 7.462052302776271, 1e-13),
        ("late-first-harvest", 2.1960945774963094, 1e-13),
        ("weak-user-first", 5.007795359609267, 1e-13),
        ("equal-gains", 2.078373038276061, 1e-13),
        ("three-users", 13.164196484803504, 1e-13),
        ("battery", 6.714137, 5e-7),
        ("fading", 5.265461, 5e-7),
        ("arrivals", 12.90273, 5e-6),
    ],
)
def test_times_that_were_computed_elsewhere(name, time, within):
    assert CASES[name].expected.completion_time == pytest.approx(time, abs=within, rel=0)


def test_figures_that_were_published():
    assert [round(1000 * power, 2) for power in CASES["paper"].expected.powers] == [
        1.11,
        2.78,
        5.56,
        15.28,
        23.30,
    ]
    assert sorted({round(power, 2) for power in CASES["arrivals"].expected.powers}) == [1, 2.8, 5.71]


def test_figures_of_infeasible_cases():
    assert round(bcopt.energy_floor(CASES["below-energy-floor"].problem), 3) == 5.545
    with pytest.raises(bcopt.InfeasibleError) as raised:
        bcopt.solve(CASES["fading-83-percent"].problem)
    assert round(100 * raised.value.share) == 83


@pytest.mark.parametrize(
    "name", ["combined-data-after-the-sun", "combined-data-after-collapse", "combined-only-all-three"]
)
def test_it_takes_every_limit_to_make_these_infeasible(name):
    problem = CASES[name].problem
    for key in problem.extensions:
        bits = problem.total_bits if key == "arrivals" else problem.bits
        assert bcopt.certify(problem.replace(**{key: None}, bits=bits)).status == "optimal"


def test_the_size_and_spread_of_the_corpus():
    valid = [CASES[name] for name in VALID]
    extensions = Counter(case.problem.extensions for case in valid)
    assert sorted(design.id for design in DESIGNS) == sorted(CASES)
    assert extensions[()] >= 200
    assert len(valid) - extensions[()] >= 60
    assert len(extensions) == 8
    assert {case.problem.users for case in valid} == set(range(1, 9))
    assert sum(path.stat().st_size for path in FILES.values()) < 5e6
    assert len({case.problem for case in valid}) == len(valid)
    assert len({case.catches for case in CASES.values()}) == len(CASES)


def test_enclosures_are_tight_unless_the_case_is_ill_conditioned():
    tight = corpus.select(CASES.values(), tags=["feasible", "not:ill-conditioned"])
    limits = {case.id: 1e-9 if "base" in case.tags else 1e-7 for case in tight}
    assert [case.id for case in tight if case.certificate.width > limits[case.id]] == []
