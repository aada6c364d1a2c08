"""The two forms of FlowRight, from Algorithm 2's start to a schedule."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from bcopt.model import floor
from bcopt.model._fields import Floats
from bcopt.model.errors import InconclusiveError
from bcopt.model.problem import Problem
from bcopt.model.schedule import Schedule
from bcopt.solvers import jit
from bcopt.solvers.flowright import literal, runs, stopping, stretch
from bcopt.solvers.flowright.instance import Plan, completion_time, from_problem, to_schedule
from bcopt.solvers.flowright.start import Holdings, initial_holdings
from bcopt.solvers.flowright.stopping import Outcome


@dataclass(frozen=True, eq=False)
class Run:
    """A schedule, Algorithm 2's completion time (T^up) and T after each sweep, in seconds."""

    schedule: Schedule
    initial_bound: float
    sweeps: int
    history: Floats

    def __post_init__(self) -> None:
        self.history.flags.writeable = False

    @classmethod
    def idle(cls, users: int) -> Self:
        return cls(Schedule.idle(users), 0.0, 0, np.zeros(0))


class Start:
    """A problem with Algorithm 2's schedule, from which either form can set out.

    Overflow and 0/0 pass quietly here. They end as a residual that is not small, which is inconclusive.
    """

    @np.errstate(all="ignore")
    def __init__(self, problem: Problem, *, compiled: bool = False) -> None:
        floor.require_above_floor(problem)
        self.problem, self._compiled = problem, compiled
        self.instance = from_problem(problem)
        with jit.compiling(compiled):
            self.holdings = initial_holdings(self.instance)

    @np.errstate(all="ignore")
    def literal(self, most: int, *, patient: bool = True) -> Outcome:
        holdings = Holdings(*(values.copy() for values in self.holdings))
        return literal.converge(self.instance, holdings, most, patient=patient)

    @np.errstate(all="ignore")
    def accelerated(self, most: int = 2) -> Outcome:
        history, residual = [], np.inf
        with jit.compiling(self._compiled):
            for plan in itertools.islice(self._accelerated_plans(), min(most, 2)):
                history.append(completion_time(self.instance, len(plan.used) - 1, plan.used[-1]))
                if not np.isfinite(history[-1]):
                    break
                if (residual := stopping.residual(self.instance, plan)) <= stopping.TOLERANCE:
                    return Outcome(plan, history, residual)
        return Outcome(None, history, residual)

    def _accelerated_plans(self) -> Iterator[Plan]:
        equalised, plan = runs.equalise(self.instance, self.holdings)
        yield plan
        if self.instance.weak_data:
            yield stretch.level_strong_rate(self.instance, equalised, plan)

    @np.errstate(all="ignore")
    def finish(self, outcome: Outcome) -> Run:
        """The run that ended so. Raises InconclusiveError unless it met the stopping rule."""
        if outcome.plan is None:
            raise InconclusiveError(f"FlowRight cannot vouch for its schedule {outcome.shortfall}")
        schedule = to_schedule(self.problem, self.instance, stopping.tidied(self.instance, outcome.plan))
        bound = completion_time(self.instance, len(self.holdings.used) - 1, self.holdings.used[-1])
        return Run(schedule, bound, len(outcome.history), np.array(outcome.history))
