"""Recognises common mistakes in an answer for slots, by trying it on the slots misread in each way."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from bcopt.model import radio
from bcopt.model.errors import BcoptError
from bcopt.model.powers import Powers, by_epoch
from bcopt.model.problem import Problem
from bcopt.model.schedule import Schedule
from bcopt.model.slots import slots
from bcopt.verification import Verifier

_ABSENT = {
    "battery": None, "initial_charge": 0.0, "final_charge": 0.0, "slot": 1.0, "noise_power": 1.0,
    "circuit_power": 0.0, "modes": None,
}  # fmt: skip


def _misread(keys: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    energies, gains = keys["energies"], keys["gains"]
    for key, absent in _ABSENT.items():
        yield f'it ignores "{key}"', {key: absent}
    yield 'it ignores "weights"', {"weights": None}
    yield (
        "it ignores the fading: the powers are those for a constant gain",
        {"gains": gains.mean(axis=1)[:, None]},
    )
    yield '"gains" are taken for noise levels, but the floor is noise_power / gain', {"gains": 1 / gains}
    yield '"gains" are squared, but they are power gains already', {"gains": gains**2}
    if keys["battery"] is not None:
        clipped = {"battery": None, "energies": np.minimum(energies, keys["battery"])}
        yield "each harvest is clipped, but more is carried than the battery holds", clipped
    at_once = {"battery": None, "energies": np.append(energies.sum(), energies[1:] * 0)}
    yield "energy is spent before it arrives: the whole harvest is water-filled at once", at_once


def _spends_at_once(problem: Problem, keys: dict[str, Any], powers: Powers) -> bool:
    spent = by_epoch(problem, powers).sum(axis=0) * keys["slot"]
    harvests = problem.energies[: len(spent)]
    return any(
        np.allclose(spent, np.minimum(harvests, cap), 1e-5, 0) for cap in (np.inf, problem.battery or np.inf)
    )


def likely_cause(
    problem: Problem, keys: dict[str, Any], answer: Schedule | Powers, match: float
) -> str | None:
    """`keys` are those that made the problem. The answer must be within `match` of a misreading's optimum."""
    if isinstance(answer, Powers) and radio.is_switched(problem):
        return "one power is held for a whole slot, but the best switches within it: answer with a schedule"
    if isinstance(answer, Powers) and _spends_at_once(problem, keys, answer):
        return "energy is never deferred: each harvest is spent in its own slot"
    for cause, changes in _misread(keys):
        with suppress(BcoptError):
            if (misread := slots(**keys | changes)) != problem:
                judged = Verifier(misread).verify(answer, match, explain=False)
                if judged.verdict == "agree" and judged.upper:
                    return cause
    return None
