"""The energy floor: what the bits cost when they are sent infinitely slowly over a constant channel."""

import math
from decimal import Context
from fractions import Fraction

import numpy as np

from bcopt.model._fields import Floats
from bcopt.model.display import amount
from bcopt.model.errors import InfeasibleError
from bcopt.model.problem import Problem

_LN2 = Fraction(Context(prec=80).ln(2))


def _to_float(value: Fraction) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def _exact_floor(problem: Problem) -> Fraction:
    weighted = sum(Fraction(b) / Fraction(g) for b, g in zip(problem.total_bits, problem.gains, strict=True))
    return _LN2 * Fraction(problem.noise_power) / Fraction(problem.bandwidth) * weighted


def energy_floor(problem: Problem) -> float:
    """(ln 2 / bandwidth) · Σ N_j · bits_j, in joules. The paper's problem is feasible exactly above it."""
    return _to_float(_exact_floor(problem))


def spare_energy(problem: Problem, energies: Floats) -> float:
    """Σ `energies` less the floor, correct to the last digit even where the two nearly cancel."""
    # Rounded to the last place of their total, the terms add up exactly; what rounding cut off is tiny.
    step = 2 * math.ulp(float(energies.sum()))
    coarse = np.floor(energies / step) * step
    total = Fraction(float(coarse.sum())) + Fraction(float((energies - coarse).sum()))
    return _to_float(total - _exact_floor(problem))


def require_above_floor(problem: Problem) -> None:
    """Raise InfeasibleError, with the joules that are missing, if the harvests do not exceed the floor."""
    floor, total = energy_floor(problem), float(problem.energies.sum())
    if not problem.total_bits.any() or total > floor * (1 + 1e-9):
        return
    spare = spare_energy(problem, problem.energies)
    if spare <= 0:
        raise InfeasibleError(
            f"the bits need more than {amount(floor, 'J')} however slowly they are sent, and "
            f"{amount(total, 'J')} is harvested: {abs(spare):.4g} J is missing",
            missing_energy=abs(spare),
            share=total / floor if total else 0.0,
        )
