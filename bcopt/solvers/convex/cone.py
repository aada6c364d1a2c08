"""Asks cvxpy about a deadline, and measures its answer against the problem's data."""

import math
import threading
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bcopt.model.allocation import Allocation
from bcopt.solvers.convex import units
from bcopt.solvers.convex.model import Model, Plan, build

if TYPE_CHECKING:
    from bcopt.solvers.convex.formulation import Program

_TIGHT = {"solver": "CLARABEL", "tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10}
SETTINGS: tuple[dict[str, Any], ...] = (
    # On thousands of cones, Clarabel's default step of 0.99 comes so near their boundary that it stalls.
    _TIGHT | {"max_iter": 80, "max_step_fraction": 0.85},
    _TIGHT | {"max_iter": 120, "max_step_fraction": 0.6},
)
GOOD = 1e-6  # relative: an answer with a smaller error is not asked for again
_QUIET = threading.Lock()  # the filters of warnings are global


@dataclass(frozen=True, eq=False)
class Answer:
    """cvxpy's `value` for a deadline. The optimum is within [`low`, `high`], whatever the solver did."""

    model: Model
    deadline: float
    plan: Plan
    value: float
    low: float
    high: float
    is_claimed: bool  # the solver holds its own program to be solved

    @property
    def error(self) -> float:
        return self.high - self.low

    @property
    def slope(self) -> float:
        """The derivative of the value by the deadline."""
        radio, plan = self.model.radio, self.plan
        activities, limit_prices = radio.completed(plan.activities, plan.bit_prices, plan.energy_prices)
        return (
            radio.worth_of_time(activities, plan.energy_prices, limit_prices) * self.model.traffic.value_unit
        )

    def allocation(self) -> Allocation:
        return units.to_allocation(self.model, self.plan)


class Oracle:
    """Answers for one problem. A program serves all nearby deadlines in the same epoch."""

    def __init__(self) -> None:
        self.solves = 0
        self._program: Program | None = None

    def ask(self, model: Model) -> Answer | None:
        """The best answer that the solver gives, if it gives one."""
        from cvxpy import SolverError

        answers = []
        for settings in SETTINGS:
            try:
                with _QUIET, warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    program = self._program_for(model)
                    self.solves += 1
                    program.problem.solve(**settings)
            except (SolverError, ValueError):  # a ValueError is a coefficient that overflowed
                continue
            if program.problem.value is None or not math.isfinite(program.problem.value):
                continue
            plan = model.adopt(program.plan(), program.model)
            answer = _measured(model, plan, program.problem.status == "optimal")
            if math.isfinite(answer.error):
                answers.append(answer)
                if answer.error <= GOOD * answer.low or answer.is_claimed:
                    break
        return min(answers, key=lambda answer: answer.error, default=None)

    def _program_for(self, model: Model) -> "Program":
        from bcopt.solvers.convex.formulation import MAX_STRETCH, Program

        count = len(model.starts)
        if (program := self._program) and len(program.model.starts) == count:
            stretch = model.last_duration / program.model.last_duration
            if 1 / MAX_STRETCH <= stretch <= MAX_STRETCH:
                program.stretch.value = np.append(np.ones(count - 1), stretch)
                return program
        # The solver's tolerances are absolute, so its units are what a typical epoch spends and sends.
        typical = float(model.radio.sent(model.spread[0]).mean())
        rescaled = build(model.problem, model.deadline, joule=1 / count, bit=typical)
        assert rescaled is not None
        self._program = Program(rescaled)
        return self._program


def _measured(model: Model, plan: Plan, is_claimed: bool) -> Answer:
    """Below the optimum lies what the plan really delivers, and above it the dual bound at its prices."""
    store, radio, traffic = model.store, model.radio, model.traffic
    bit_prices, energy_prices = traffic.settled_prices(plan.bit_prices), np.maximum(plan.energy_prices, 0.0)
    currency = traffic.currency(bit_prices)
    bit_prices, energy_prices = bit_prices / currency, energy_prices / currency
    high = (
        store.worth(energy_prices) + radio.profit(bit_prices, energy_prices).sum() + traffic.worth(bit_prices)
    )

    activities = np.maximum(plan.activities, 0.0) * (radio.ranges > 0)
    activities = radio.within_limits(radio.completed(activities, bit_prices, energy_prices)[0])
    costs = radio.cost(activities)
    activities *= np.where(costs > 0, store.play(costs)[0] / costs, 0.0)[:, None]
    low = traffic.value(radio.sent(activities))

    values = np.array([plan.value, low, high]) * traffic.value_unit
    rounding = 1e-13 * values.max()
    low, high = float(values.min() - rounding), float(values.max() + rounding)
    plan = Plan(plan.value, activities, energy_prices, bit_prices)
    return Answer(model, model.deadline, plan, float(values[0]), low, high, is_claimed)
