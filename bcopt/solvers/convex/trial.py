"""One deadline, solved only as accurately as it is asked to be."""

import math
from collections.abc import Callable, Iterator

from bcopt.model.allocation import Allocation
from bcopt.model.errors import InconclusiveError
from bcopt.model.problem import Problem
from bcopt.solvers.convex import cone, newton, starting, units
from bcopt.solvers.convex.conditions import Conditions
from bcopt.solvers.convex.model import Model

# What is accepted, relative to the share, when no start leads all the way down to rounding.
ACCEPTABLE_ERROR = 1e-11


class Trial:
    """The largest share for a model's deadline lies within `error` of `share`."""

    def __init__(self, problem: Problem, model: Model, hint: Allocation | None) -> None:
        self.problem, self.model, self.deadline = problem, model, model.deadline
        self.conditions = Conditions(model)
        self._iterates = _attempts(problem, self.conditions, hint)
        self._is_finished = False
        self._adopt(next(self._iterates, None))

    def _adopt(self, iterate: newton.Iterate | None) -> None:
        if iterate is None:
            raise InconclusiveError(
                f"the convex program for the deadline {self.deadline!r} s did not converge"
            )
        self.iterate = iterate
        self.plan = self.conditions.plan(iterate.point.unknowns)
        self.share = self.plan.share * self.model.share_unit
        self.error = iterate.error * self.model.share_unit

    @property
    def slope(self) -> float:
        """The derivative of the share by the deadline: the energy that more time saves, at its price."""
        saving = self.model.region.saving_per_second(self.plan.sent)
        return float(self.plan.energy_prices[-1]) * saving * self.model.share_unit

    @property
    def last_duration(self) -> float:
        return float(self.model.region.durations[-1])

    def refine(self, is_enough: Callable[["Trial"], bool] = lambda _: False) -> "Trial":
        """Take Newton steps until `is_enough`, or until only rounding is left."""
        best = self.iterate
        while not (self._is_finished or self.iterate.is_final or is_enough(self)):
            iterate = next(self._iterates, None)
            if iterate is None:
                self._is_finished = True
                share = best.point.unknowns[self.conditions.share_at]
                self._adopt(best if best.error <= ACCEPTABLE_ERROR * share else None)
            else:
                self._adopt(iterate)
                best = min(iterate, best, key=lambda each: each.error)
        return self

    def decide(self) -> "Trial":
        """Refine until the share is plainly on one side of 1, and good for a Newton step towards it."""

        def is_enough(trial: Trial) -> bool:
            miss = abs(trial.share - 1)
            if trial.error > 0.1 * miss * min(miss, 0.01):
                return False
            return math.isinf(trial.deadline) or trial.error <= 0.01 * trial.slope * trial.last_duration

        return self.refine(is_enough)

    def allocation(self) -> Allocation:
        plan = self.plan._replace(sent=units.without_dust(self.model, self.plan))
        return units.to_allocation(self.problem, self.model, plan)


def _attempts(problem: Problem, conditions: Conditions, hint: Allocation | None) -> Iterator[newton.Iterate]:
    """Newton's iterates from each start in turn: the hint, the cone solutions, the centre."""
    model = conditions.model
    if hint is not None and (point := starting.near(conditions, units.to_plan(problem, model, hint))):
        yield from newton.iterates(conditions, point)
    for plan in cone.plans(model):
        if point := starting.near(conditions, plan):
            yield from newton.iterates(conditions, point)
            break
    yield from newton.iterates(conditions, starting.centre(conditions))
