"""The short form for slotted throughput, ``bcopt-slots/1``."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bcopt.model import _fields
from bcopt.model._fields import Floats
from bcopt.model.errors import InputError
from bcopt.model.parts import Fading, Modes, require_amounts
from bcopt.model.problem import ORDERS, Problem

FORMAT = "bcopt-slots/1"
SLOT_ORDERS = (*ORDERS, "next-slot")
OPTIONAL_KEYS = (
    "gains", "slot", "bandwidth", "noise_power", "initial_charge", "order", "battery", "final_charge",
    "peak_power", "weights", "circuit_power", "modes",
)  # fmt: skip


def _gains_by_slot(gains: Any, count: int) -> Floats:
    """One row per user, with one column if the gains never change."""
    table = _fields.table("gains", gains)
    if table.shape[1] not in (1, count):
        raise InputError(f"gains has {table.shape[1]} entries for a user, but energies has {count} slots")
    shown = table[0] if len(table) == 1 else table
    _fields.require("gains", shown, shown >= 0, "0 or more")
    return table


def _edges(slot: Any, count: int) -> Floats:
    lengths = _fields.vector("slot", slot)
    _fields.require("slot", lengths, lengths > 0, "positive")
    if len(lengths) == 1:
        return np.arange(count + 1) * lengths[0]
    _fields.same_length("slot", len(lengths), "energies", count)
    return np.append(0.0, np.cumsum(lengths))


def slots(
    *,
    energies: ArrayLike,
    gains: ArrayLike = 1.0,
    slot: ArrayLike = 1.0,
    bandwidth: float = 1.0,
    noise_power: float = 1.0,
    initial_charge: float = 0.0,
    order: str = "store-first",
    battery: float | None = None,
    final_charge: float = 0.0,
    peak_power: float | None = None,
    weights: ArrayLike | None = None,
    circuit_power: float = 0.0,
    modes: Modes | Mapping[str, Any] | None = None,
) -> Problem:
    """The problem of sending the most bits in slots: Σ slot · log2(1 + gain · power) with the defaults.

    ``gains`` is a number, a list by slot, or users × slots. ``order`` says when a slot's harvest meets the
    battery: it is stored first ("store-first"), can be used before it must fit ("use-first"), or comes at
    the end of the slot ("next-slot").

    >>> slots(energies=[1, 1, 0], gains=[1, 1, 4], battery=1)
    <Problem: throughput by 3 s, 1 user, 3 harvests, 2 J, battery, fading>
    """
    energies = _fields.vector("energies", energies)
    if len(energies) == 0:
        raise InputError("energies must hold at least one slot")
    require_amounts("energies", energies)
    table, edges = _gains_by_slot(gains, len(energies)), _edges(slot, len(energies))
    charge, capacity = (
        _fields.not_negative("initial_charge", initial_charge),
        _fields.limit("battery", battery),
    )
    if capacity is not None and charge > capacity:
        raise InputError(f"initial_charge is {charge!r} J, but the battery holds only {capacity!r} J")
    if _fields.choice("order", order, SLOT_ORDERS) == "next-slot":
        harvests = np.append(charge, energies)
    else:
        harvests = np.append(charge + energies[0], energies[1:])
    is_constant = table.all() and (table == table[:, :1]).all()
    problem = Problem(
        times=edges[: len(harvests)],
        energies=harvests,
        gains=table[:, 0] if is_constant else None,
        fading=None if is_constant else Fading(times=edges[: table.shape[1]], gains=table),
        bandwidth=bandwidth,
        noise_power=noise_power,
        battery=capacity,
        goal="throughput",
        deadline=edges[-1],
        weights=weights,
        order="store-first" if order == "next-slot" else order,
        final_charge=final_charge,
        peak_power=peak_power,
        circuit_power=circuit_power,
        modes=modes,
    )
    keys = {"energies": energies, "gains": table, "slot": _fields.vector("slot", slot), "order": order}
    problem._store(_slots=keys | {"initial_charge": charge})
    return problem


def keys_of(problem: Problem) -> dict[str, Any] | None:
    """The keywords from which `slots` made this problem, if it did."""
    own = getattr(problem, "_slots", None)
    return own and {key: getattr(problem, key) for key in OPTIONAL_KEYS if key not in own} | own


def from_document(document: Any) -> Problem:
    """The problem in a parsed ``bcopt-slots/1`` document."""
    _fields.check_format(document, FORMAT)
    fields = _fields.keys("the problem", document, ("energies",), (*OPTIONAL_KEYS, "format"))
    fields.pop("format", None)
    return slots(**fields)
