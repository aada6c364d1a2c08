"""What is proved about a problem's best value, and how far another value is from it."""

import math
from functools import cached_property

from bcopt.model import epochs
from bcopt.model.certificate import WELL_CONDITIONED, Certificate
from bcopt.model.errors import InconclusiveError, InputError, UnsupportedError
from bcopt.model.problem import Problem
from bcopt.proof.prover import Attained, best_proof

_MOST_TRIALS = 12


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

    def harder(self, part: float) -> "Optimum":
        """With this part more of the bits, or less of the harvests that must also make up a final charge.

        Nothing else can be magnified much in the value.
        """
        problem = self.problem
        if problem.deadline and not problem.final_charge:
            return self
        if part not in self._harder:
            try:
                less = problem.energies * (1 - part)
                other = problem.replace(energies=less) if problem.deadline else problem.with_share(1 + part)
            except InputError:  # more than a float can hold
                return self
            self._harder[part] = Optimum(other)
        return self._harder[part]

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
        """Whether the optimum of some problem within the tolerance loses as much, but not twice as much.

        So a steep optimum excuses a loss, but one that jumps does not. If the problem is well-conditioned,
        nothing excuses 50 tolerances.
        """
        loss, low, high, part = self.loss(value, self.bound), 0.0, tolerance, tolerance
        if self.is_infeasible or self.why_unproved or loss == math.inf:
            return False
        is_enclosed = self.loss(value, self.attained) <= 0  # it may be this very problem's optimum
        for _ in range(_MOST_TRIALS):
            harder = self.harder(part)
            theirs = math.inf if harder.upper == math.inf else self.loss(harder.bound, self.bound)
            if theirs < loss and part == tolerance:
                return False
            if loss <= theirs and (is_enclosed or theirs < 2 * loss):
                return loss <= 50 * tolerance or theirs > WELL_CONDITIONED * part
            low, high = (part, high) if theirs < loss else (low, part)
            part = math.sqrt(low * high) or high * (1.4 * loss / theirs or 1 / 64)
        return False

    def beats(self, value: float, tolerance: float) -> bool:
        """Whether a schedule is better by more than the tolerance, and one for the harder problem is too."""
        if self.is_infeasible or self.loss(value, self.attained) <= tolerance:
            return False
        harder = self.harder(tolerance)
        return not harder.is_infeasible and self.loss(value, harder.attained) > 0
