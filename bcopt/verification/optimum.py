"""What is proved about a problem's best value, and how far another value is from it."""

import math
from functools import cached_property

from bcopt.model import epochs
from bcopt.model.certificate import WELL_CONDITIONED, Certificate
from bcopt.model.errors import InconclusiveError, InputError, UnsupportedError
from bcopt.model.problem import Problem
from bcopt.proof.prover import Attained, best_proof


class Optimum:
    """`bound` is a value that no schedule beats, and `attained` one that some schedule has.

    Both are infinite if the problem is infeasible. Without a proof they are as far apart as can be, and
    `why_unproved` has the reason. A `certificate` that is given must have been checked.
    """

    def __init__(
        self, problem: Problem, certificate: Certificate | None = None, attained: Attained | None = None
    ) -> None:
        self.problem, self.why_unproved = problem, ""
        try:
            self.lower, self.upper = (certificate or best_proof(problem, {}, attained=attained)).enclosure
        except (InconclusiveError, UnsupportedError) as error:
            self.lower, self.upper, self.why_unproved = 0.0, math.inf, str(error)
        self.bound, self.attained = (self.upper, self.lower) if problem.deadline else (self.lower, self.upper)
        self.is_infeasible = self.lower == math.inf
        self._harder: dict[float, Optimum] = {}

    def harder(self, tolerance: float) -> "Optimum":
        """With more bits, or a greater final charge. Nothing else can be magnified much in the value."""
        problem = self.problem
        if tolerance not in self._harder:
            try:
                other = (
                    problem.replace(final_charge=problem.final_charge * (1 + tolerance))
                    if problem.deadline
                    else problem.with_share(1 + tolerance)
                )
            except InputError:  # more than a float can hold
                other = problem
            self._harder[tolerance] = self if other == problem else Optimum(other)
        return self._harder[tolerance]

    @cached_property
    def _origin(self) -> float:
        return epochs.first_moment(self.problem)

    def loss(self, value: float, best: float) -> float:
        """How much worse `value` is than `best`. Time counts from when anything can first be sent."""
        if value == best:
            return 0.0
        if self.problem.deadline:
            return 1 - value / best if best > 0 else -math.inf
        if best == math.inf:
            return -1.0
        return (value - best) / (best - self._origin) if best > self._origin else math.inf

    def is_reached_by(self, value: float, tolerance: float) -> bool:
        """Whether the value is within the tolerance of the bound, or no float lies between them."""
        is_next = self.problem.deadline is None and value <= math.nextafter(self.bound, math.inf)
        return not self.is_infeasible and (is_next or self.loss(value, self.bound) <= tolerance)

    def excuses(self, value: float, tolerance: float) -> bool:
        """Whether the value is no worse than the optimum of a problem that is harder by the tolerance.

        That excuse has limits: 50 tolerances if the problem is well-conditioned, and else a factor of 10.
        """
        if self.is_infeasible or self.why_unproved:
            return False
        harder = self.harder(tolerance)
        excuse = math.inf if harder.is_infeasible else self.loss(harder.bound, self.bound)
        tenfold = 0.9 if self.problem.deadline else 9.0
        limit = tenfold if excuse > WELL_CONDITIONED * tolerance else 50 * tolerance
        return not harder.why_unproved and self.loss(value, self.bound) <= min(excuse, limit, tenfold)

    def beats(self, value: float, tolerance: float) -> bool:
        """Whether a schedule is better by more than the tolerance, and one for the harder problem is too."""
        if self.is_infeasible or self.loss(value, self.attained) <= tolerance:
            return False
        harder = self.harder(tolerance)
        return not harder.is_infeasible and self.loss(value, harder.attained) > 0
