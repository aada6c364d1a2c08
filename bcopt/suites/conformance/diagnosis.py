"""Recognises common mistakes in a wrong schedule.

Most are found by experiment: if the schedule is optimal once the problem or the schedule is misread in a
certain way, that misreading is the likely cause.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from bcopt.judge.replay import Replay
from bcopt.model.errors import BcoptError
from bcopt.model.gaussian import LN2
from bcopt.model.powers import Powers
from bcopt.model.problem import FORMAT, NEW_KEYS, Problem, format_of
from bcopt.model.schedule import Schedule
from bcopt.model.slots import keys_of
from bcopt.suites.conformance import slot_diagnosis
from bcopt.verification import Verification, Verifier, schedule_for

_RATE_FORMULAS = {
    0.5: "a factor of 2: it uses ½ log2, but the rate is bandwidth · log2(1 + SNR)",
    2.0: "a factor of 2: it uses twice the rate, which is bandwidth · log2(1 + SNR)",
    LN2: "a factor of ln 2: it uses the natural logarithm, but the rate is bandwidth · log2(1 + SNR)",
    1 / LN2: "a factor of ln 2: it divides by ln 2 once too often; the rate is bandwidth · log2(1 + SNR)",
    LN2 / 2: "factors of 2 and ln 2: it uses ½ ln, but the rate is bandwidth · log2(1 + SNR)",
    math.log10(2): "it uses log10, but the rate is bandwidth · log2(1 + SNR)",
}
_MATCH = 1e-5  # loose enough for an answer printed with six digits, and too tight for chance
_SMALL = 1e-3
_OR_UNSUPPORTED = 'a program that does not cover this should answer "unsupported"'


def _misread_problems(problem: Problem) -> Iterator[tuple[str, Callable[[], Problem]]]:
    def read_as(**changes: object) -> Callable[[], Problem]:
        return partial(problem.replace, **changes)

    def with_gains(change: Callable[[np.ndarray], np.ndarray]) -> Callable[[], Problem]:
        fading = problem.fading and {"times": problem.fading.times, "gains": change(problem.fading.gains)}
        return read_as(gains=change(problem.gains), fading=fading)

    for name in problem.extensions:
        yield f'it ignores "{name}"; {_OR_UNSUPPORTED}', read_as(**{name: NEW_KEYS.get(name)})
    if len(problem.extensions) > 1:
        *others, last = (f'"{name}"' for name in problem.extensions)
        names = f"{', '.join(others)} and {last}"
        yield (
            f"it ignores {names}; {_OR_UNSUPPORTED}",
            read_as(**{name: NEW_KEYS.get(name) for name in problem.extensions}),
        )
    if problem.arrivals is not None:
        yield "data is sent before it arrives", read_as(arrivals=None, bits=problem.total_bits)
    if format_of(problem) != FORMAT:  # each further guess would cost a proof
        return
    for factor, cause in _RATE_FORMULAS.items():
        yield cause, read_as(bandwidth=problem.bandwidth * factor)
    yield "users swapped: it gives each user the other's gain", with_gains(lambda gains: gains[::-1])
    order = np.argsort(-problem.gains, kind="stable")
    yield "users swapped: it sorts the gains but not the bits", with_gains(lambda gains: gains[order])
    yield 'it ignores "bandwidth"', read_as(bandwidth=1)
    yield (
        '"noise_power" is taken for a density, but it is in watts over the whole band',
        read_as(noise_power=problem.noise_power * problem.bandwidth),
    )
    yield '"gains" are squared, but they are power gains already', with_gains(np.square)


def _rewritten_rates(problem: Problem, schedule: Schedule) -> Iterator[tuple[str, np.ndarray]]:
    rates = schedule.rates
    rank = np.argsort(np.argsort(-problem.gains, kind="stable"))
    yield 'users swapped: "rates" lists the strongest first, not in the order of "gains"', rates[rank]
    yield 'users swapped: the rows of "rates" are in reverse order', rates[::-1]
    yield '"rates" is transposed: it must hold one list for each user', rates.T
    yield 'a factor of ln 2: "rates" are in nats, not bits, per second', rates / LN2
    yield 'a factor of 2: "rates" are half of what the powers carry', rates * 2
    yield 'a factor of 2: "rates" are twice what the powers carry', rates / 2
    yield '"rates" are per hertz; multiply them by the bandwidth', rates * problem.bandwidth
    yield '"rates" holds the bits of each segment, not bits per second', rates / schedule.durations


def _leftover(problem: Problem, schedule: Schedule) -> float:
    """The share of the energy that the rates leave or lack, with or without a harvest at the very end."""
    replay = Replay(problem, schedule.replace(powers=None))
    shares = abs(replay.left) / replay.gathered
    at_the_end = int(replay.grid.durations[-1] <= _MATCH * schedule.completion_time)
    return float(np.fmin.reduce(shares[-1 - at_the_end :]))


def _is_optimal(verifier: Verifier, schedule: Schedule) -> bool:
    # An optimum of bcopt-problem/1 ends with nothing in store. That is cheap to see, and a proof is not.
    return (
        len(schedule.rates) == verifier.problem.users
        and (format_of(verifier.problem) != FORMAT or _leftover(verifier.problem, schedule) <= 0.01)
        and verifier.verify(schedule, _MATCH, explain=False).verdict == "agree"
    )


def _misreading(verifier: Verifier, schedule: Schedule) -> str | None:
    problem = verifier.problem
    for cause, rates in _rewritten_rates(problem, schedule):
        with suppress(BcoptError):
            other = schedule.replace(rates=rates)
            if other != schedule and _is_optimal(verifier, other):
                return cause
    for cause, read in _misread_problems(problem):
        with suppress(BcoptError):
            if (misread := read()) != problem and _is_optimal(Verifier(misread), schedule):
                return cause
    return None


def _layered_in(order: np.ndarray, replay: Replay) -> bool:
    """Whether the rates use up the energy with the users layered in this order, and not otherwise."""
    nats, powers = replay.rates * (LN2 / replay.problem.bandwidth), np.zeros(len(replay.powers))
    for j in order:
        powers += (replay.grid.noise_levels[j] + powers) * np.expm1(nats[j])
    excess = (powers - replay.needed_powers) @ replay.grid.durations
    if not 10 * _MATCH * replay.gathered[-1] < excess < math.inf:
        return False
    schedule = replay.schedule.replace(starts=replay.grid.starts, rates=replay.rates, powers=powers)
    return abs(Replay(replay.problem, schedule).left[-1]) <= _MATCH * replay.gathered[-1]


def _never_defers(replay: Replay, judged: Verification) -> bool:
    """Whether power falls plainly, and the store is empty whenever a harvest comes."""
    falls = any(finding.statement == "Theorem 1.1" and finding.size > _SMALL for finding in judged.findings)
    before = (replay.grid.energies[1:] > 0).nonzero()[0]
    return falls and bool((replay.left[before] <= _MATCH * replay.gathered[before]).all())


def _habit(replay: Replay, judged: Verification) -> str | None:
    """A mistake that shows in the shape of the schedule."""
    problem = replay.problem
    broken = {finding.statement for finding in judged.findings if finding.fails}
    if problem.fading and _layered_in(np.argsort(problem.noise_levels, kind="stable"), replay):
        return "it keeps one order of users, but fading changes which is the strongest"
    if _layered_in(np.arange(problem.users), replay):
        return "users swapped: it takes user 1 for the strongest, but users come in any order"
    if "causality" in broken and "region" not in broken:
        harvested = np.cumsum(replay.grid.energies)
        within = np.cumsum(replay.spent) <= harvested * (1 + 1e-9)
        if within.all():
            return "it counts on energy that overflowed the battery"
        if replay.spent.sum() <= problem.energies.sum() * (1 + 1e-9):
            return "energy is spent before it arrives: energies[i] is there from times[i] on"
    if "data" in broken:
        return "data is sent before it arrives"
    if "Lemma 5" in broken and "Theorem 1.1" not in broken:
        return "the power is shared badly among the users: at the optimum they finish together"
    return None


@np.errstate(all="ignore")
def likely_cause(verifier: Verifier, answer: Schedule | Powers, judged: Verification) -> str | None:
    """The mistake that would explain an answer that was `judged` wrong, if one does."""
    problem, keys = verifier.problem, keys_of(verifier.problem)
    convention = judged.convention and f"a difference of convention: it is optimal {judged.convention}"
    if convention and keys:  # solvers for slots differ in their conventions more often than they agree
        return convention
    schedule = schedule_for(problem, answer)
    if len(schedule.rates) != problem.users:
        return None
    # Near the energy floor any delay is within a small tolerance of the bits, but it is no small error.
    small = (judged.gap or 0) < 100 * _SMALL and verifier.verify(
        answer, _SMALL, explain=False
    ).verdict == "agree"
    if keys and (cause := slot_diagnosis.likely_cause(problem, keys, answer, _MATCH**2 if small else _MATCH)):
        return cause
    if not keys and not small and (cause := _misreading(verifier, schedule)):
        return cause
    if convention:
        return convention
    replay, is_first = Replay(problem, schedule), format_of(problem) == FORMAT
    if is_first and _never_defers(replay, judged):
        return "energy is never deferred: each harvest is spent before the next, but saving some is faster"
    if small:
        return "a small error, under 1e-3: perhaps too few digits, or an iteration that stops early"
    return _habit(replay, judged) if is_first else None


def beside_a_cause(message: str) -> str:
    """The judge's message, whose own hint is only a symptom once the cause is known."""
    return message.replace(". Likely cause: ", ". Here ")
