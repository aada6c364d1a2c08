"""What a solver must know of to solve a problem. It gets only the problems whose features it asked for."""

from bcopt.model.problem import Problem
from bcopt.model.slots import keys_of


def _has_outages(problem: Problem) -> bool:
    return problem.fading is not None and not problem.fading.gains.all()


def of_events(problem: Problem) -> frozenset[str]:
    """The extensions, with "outages" for a gain of 0, and the goal unless it is time."""
    return frozenset([*problem.extensions, *["outages"] * _has_outages(problem), problem.goal]) - {"time"}


def of_slots(problem: Problem) -> frozenset[str]:
    """How a problem from `bcopt.slots` goes beyond one user, one gain and slots of 1 s, its order apart."""
    keys = keys_of(problem)
    assert keys is not None
    has = {
        "outages": _has_outages(problem),
        "initial_charge": keys["initial_charge"] > 0,
        "slot": (keys["slot"] != 1).any(),
        "units": (problem.bandwidth, problem.noise_power) != (1, 1),
        "users": list(keys["weights"]) != [1],
    }
    return frozenset([*problem.extensions, *(name for name, present in has.items() if present)]) - {"order"}
