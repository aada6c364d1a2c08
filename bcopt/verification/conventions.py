"""Other conventions, under which an answer that is wrong here may be right."""

from collections.abc import Iterator
from typing import Any

from bcopt.model import epochs
from bcopt.model.powers import Powers, by_epoch
from bcopt.model.problem import ORDERS, Problem
from bcopt.model.slots import SLOT_ORDERS, keys_of, slots


def _changed(problem: Problem, **changes: Any) -> Problem:
    keys = keys_of(problem)
    return slots(**keys | changes) if keys else problem.replace(**changes)


def other_problems(problem: Problem) -> Iterator[tuple[str, Problem]]:
    """The problem as somebody else may have meant it."""
    keys = keys_of(problem)
    order = keys["order"] if keys else problem.order
    for other in SLOT_ORDERS if keys else ORDERS:
        # Without a battery, only the slot in which a harvest comes makes a difference.
        differs = problem.battery is not None or "next-slot" in (order, other)
        if other != order and differs:
            yield f'with order = "{other}" in place of "{order}"', _changed(problem, order=other)
    if problem.peak_power is not None:
        yield "without the peak power", _changed(problem, peak_power=None)


def other_powers(problem: Problem, powers: Powers) -> Iterator[tuple[str, Powers]]:
    """The answer as its author may have meant it."""
    if problem.deadline is not None:
        durations = epochs.cut(problem, problem.deadline).durations
        if (durations != 1).any():
            yield (
                "as energies in joules, in place of powers in watts",
                Powers(by_epoch(problem, powers) / durations),
            )
