"""A schedule played against a problem, epoch by epoch."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcopt.model import epochs, gaussian
from bcopt.model._fields import Floats
from bcopt.model.problem import Problem
from bcopt.model.schedule import Schedule


@dataclass(frozen=True)
class Replay:
    """The schedule on a grid cut at its own starts and at every event. Arrays have one column per epoch."""

    problem: Problem
    schedule: Schedule

    @cached_property
    def grid(self) -> epochs.Epochs:
        return epochs.cut(self.problem, self.schedule.completion_time, self.schedule.starts)

    @cached_property
    def segments(self) -> NDArray[np.intp]:
        return np.searchsorted(self.schedule.starts, self.grid.starts, side="right") - 1

    @cached_property
    def rates(self) -> Floats:
        return self.schedule.rates[:, self.segments]

    @cached_property
    def sent(self) -> Floats:
        """Bits in each epoch, one row per user."""
        return self.rates * self.grid.durations

    @cached_property
    def needed_powers(self) -> Floats:
        return gaussian.g(np.maximum(self.rates, 0.0), self.grid.noise_levels, self.problem.bandwidth)

    @cached_property
    def powers(self) -> Floats:
        return self.needed_powers if self.schedule.powers is None else self.schedule.powers[self.segments]

    @cached_property
    def spent(self) -> Floats:
        """Energy in each epoch."""
        return np.maximum(self.powers, 0.0) * self.grid.durations

    @cached_property
    def gathered(self) -> Floats:
        """The energy that has entered the battery by each epoch: the harvests, less what overflowed."""
        if self.problem.battery is None:
            return np.cumsum(self.grid.energies)
        harvested = np.cumsum(np.minimum(self.grid.energies, self.problem.battery))
        excess = harvested - np.append(0.0, np.cumsum(self.spent[:-1])) - self.problem.battery
        return harvested - np.maximum.accumulate(np.maximum(excess, 0.0))

    @cached_property
    def left(self) -> Floats:
        """The energy in store at the end of each epoch. A debt is negative."""
        return self.gathered - np.cumsum(self.spent)

    @cached_property
    def bit_scales(self) -> Floats:
        """What each user's errors are relative to: its own bits, or everybody's if it has none."""
        totals = self.problem.total_bits
        return np.where(totals > 0, totals, totals.sum() or 1.0)

    @cached_property
    def backlogs(self) -> Floats:
        """The data that comes from each epoch on, less what is sent from then on."""
        before = np.cumsum(self.grid.bits, axis=1) - self.grid.bits
        return self.problem.total_bits[:, None] - before - np.cumsum(self.sent[:, ::-1], axis=1)[:, ::-1]

    def place(self, epoch: int, *, at_end: bool = False) -> dict[str, Any]:
        time = self.grid.starts[epoch] + at_end * self.grid.durations[epoch]
        return {"segment": int(self.segments[epoch]), "time": float(time)}


def tied_groups(noise_levels: Floats, users: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    """These users, strongest first, with those of equal gain together: only their sum is determined."""
    order = users[np.argsort(noise_levels[users], kind="stable")]
    levels = noise_levels[order]
    return np.split(order, np.flatnonzero(levels[1:] > levels[:-1] * (1 + 1e-12)) + 1) if len(users) else []
