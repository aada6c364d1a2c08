"""Makes a problem that shows a fault as small and as plain as it can be while it still shows it."""

from collections.abc import Callable

from bcopt.model.problem import Problem
from bcopt.model.slots import keys_of
from bcopt.suites.shrink.events import EventSearch
from bcopt.suites.shrink.slotted import SlotSearch


def shrink(problem: Problem, still_fails: Callable[[Problem], bool], seconds: float) -> Problem:
    """A problem for which `still_fails` holds, with few events and users, plain units and round numbers.

    `problem` is taken to fail, and is returned if nothing simpler does. `still_fails` gets only valid
    problems, feasible or not, and is not called once `seconds` have passed. Apart from that budget, the
    search is deterministic. The goal stays, no key is added, and slots stay slots in the same order.
    """
    return (SlotSearch if keys_of(problem) else EventSearch)(problem, still_fails, seconds).run()
