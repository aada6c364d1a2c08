"""The structure of an optimal schedule: Theorems 1 and 2, for any number of users, as far as they hold.

docs/methods/theorems.md states them for each setting. A violation is measured by the energy or the bits that
would have to move to mend it, so it depends neither on the segmentation nor on the rates of a very short
segment.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression

from bcopt.judge.findings import Finding, measured, not_applicable, worst
from bcopt.judge.replay import Replay, tied_groups
from bcopt.judge.uniqueness import is_unique, why_not_unique
from bcopt.model import epochs
from bcopt.model._fields import Floats
from bcopt.model.display import amount

__all__ = ["examine", "is_unique", "why_not_unique"]

_Flags = NDArray[np.bool_]


def _stretches(breaks: _Flags) -> Iterator[slice]:
    """The runs of two or more epochs between breaks. ``breaks[i]`` is about the start of epoch i."""
    edges = np.concatenate([[0], np.flatnonzero(breaks[1:]) + 1, [len(breaks)]])
    for k in np.flatnonzero(np.diff(edges) > 1):
        yield slice(int(edges[k]), int(edges[k + 1]))


def _fall(values: Floats, durations: Floats, breaks: _Flags) -> tuple[float, int]:
    """How much of the integral of `values` would have to come later for them never to fall, and where."""
    if not np.isfinite(values).all():
        return np.nan, int(np.argmin(np.isfinite(values)))
    largest, place = 0.0, 0
    for stretch in _stretches(breaks):
        part, weights = values[stretch], durations[stretch]
        if (part[1:] < part[:-1]).any():
            ahead = np.cumsum((part - isotonic_regression(part, weights=weights).x) * weights)[:-1]
            if not ahead.max() <= largest:
                largest, place = float(ahead.max()), stretch.start + int(np.argmax(ahead)) + 1
    return largest, place


def _exchange(rates: Floats, weaker: Floats, durations: Floats) -> tuple[float, int]:
    """How much of a user's bits could move from its fast epochs to slow ones in which weaker users send."""
    low, high = float(rates[weaker > 0].min(initial=rates.max())), float(rates.max())
    room = np.zeros(len(rates))
    for _ in range(60 if low < high else 0):
        level = (low + high) / 2
        trial = np.minimum(np.maximum(level - rates, 0.0), weaker) * durations
        if trial.sum() <= np.maximum(rates - level, 0.0) @ durations:
            low, room = level, trial
        else:
            high = level
    return float(room.sum()), int(np.argmax(room))


class _Inspection:
    """One replay, with the instants at which its problem lets power and rates change."""

    def __init__(self, replay: Replay, tolerance: float) -> None:
        self.replay, self.tolerance = replay, tolerance
        problem, grid = replay.problem, replay.grid
        self.users = np.flatnonzero(problem.total_bits)
        self.energy = max(float(replay.spent.sum()), np.finfo(float).tiny)
        slack = tolerance * self.energy
        self.empty = np.append(True, replay.left[:-1] <= slack)
        self.full = replay.left + replay.spent >= (problem.battery or np.inf) - slack
        self.fades = np.append(True, (grid.noise_levels[:, 1:] != grid.noise_levels[:, :-1]).any(axis=0))
        if problem.battery is not None:
            # While the battery overflows for want of data, energy is free and anything goes.
            self.fades |= grid.starts <= epochs.last_arrival(problem)
        self.changes = self.fades | grid.bits.any(axis=0)

    def _at(self, epoch: int) -> str:
        return amount(self.replay.grid.starts[epoch], "s")

    def power_never_falls(self) -> Finding:
        replay = self.replay
        joules, i = _fall(replay.powers, replay.grid.durations, self.full | self.fades)
        fault = f"power falls at {self._at(i)}; {amount(joules, 'J')} should have been kept for later"
        return measured("Theorem 1.1", joules / self.energy, self.tolerance, fault, **replay.place(i))

    def bands_spend_their_harvests(self) -> Finding:
        replay, end = self.replay, self.replay.schedule.completion_time
        joules, i = _fall(-replay.powers, replay.grid.durations, self.empty | self.changes)
        fault = f"power rises at {self._at(i)} with {amount(replay.left[i - 1], 'J')} still in store"
        rise = measured("Theorem 1.2", joules / self.energy, self.tolerance, fault, **replay.place(i))
        # A harvest within the tolerance of the end may or may not be used.
        unused = replay.left[np.searchsorted(replay.grid.starts, end * (1 - self.tolerance)) - 1 :].min()
        fault, place = f"{amount(unused, 'J')} is never spent", replay.place(-1, at_end=True)
        return worst([rise, measured("Theorem 1.2", unused / self.energy, self.tolerance, fault, **place)])

    def _groups(self, epoch: int) -> list[NDArray[np.intp]]:
        return tied_groups(self.replay.grid.noise_levels[:, epoch], self.users)

    def rate_findings(self) -> Iterator[Finding]:
        """Theorem 2 in each stretch of constant gains without arrivals. Equal users count as one."""
        replay, totals = self.replay, self.replay.problem.total_bits
        for stretch in _stretches(self.changes):
            groups, durations = self._groups(stretch.start), replay.grid.durations[stretch]
            shares = np.array(
                [replay.rates[group, stretch].sum(axis=0) / totals[group].sum() for group in groups]
            )
            for rank, group in enumerate(groups):
                user = int(group[0])
                size, i = _fall(shares[rank], durations, self.full[stretch])
                i += stretch.start
                fault = f"user {user + 1}'s rate falls at {self._at(i)}"
                statement = "Theorem 2.3" if rank else "Theorem 2.1"
                yield measured(statement, size, self.tolerance, fault, user=user, **replay.place(i))
                if rank + 1 < len(groups):
                    size, i = _exchange(
                        shares[rank], np.maximum(shares[rank + 1 :].max(axis=0), 0), durations
                    )
                    i += stretch.start
                    fault = f"from {self._at(i)} weaker users send while user {user + 1} is below its cap"
                    yield measured("Theorem 2.2", size, self.tolerance, fault, user=user, **replay.place(i))

    def why_one_layer(self) -> str | None:
        """Why the statements about stronger and weaker users do not apply, if they do not."""
        if len(self.users) == 1:
            return "only one user has bits"
        tied = all(len(self._groups(int(i))) == 1 for i in np.flatnonzero(self.fades))
        return "equal gains: any split of the rate is as good" if tied else None

    def finish_together(self) -> Finding:
        replay, end = self.replay, self.replay.schedule.completion_time
        findings = []
        for group in self._groups(0):
            sent = np.append(0.0, np.cumsum(np.maximum(replay.sent[group].sum(axis=0), 0.0)))
            # At rates that never fall, the last tenth of a tolerance of the bits takes no more of the time.
            nearly = min(sent[-1], replay.problem.total_bits[group].sum()) * (1 - self.tolerance / 10)
            i = max(int(np.searchsorted(sent, nearly)), 1) - 1
            done = np.interp(nearly, sent[i : i + 2], np.append(replay.grid.starts, end)[i : i + 2])
            fault = f"user {group[0] + 1} is done at {amount(done, 's')}, before the end"
            size = 1 - done / end - self.tolerance / 10
            findings.append(
                measured("Lemma 5", size, self.tolerance, fault, user=int(group[0]), **replay.place(i))
            )
        return worst(findings)


@np.errstate(all="ignore")
def examine(replay: Replay, tolerance: float) -> list[Finding]:
    """One finding for each of Theorem 1 (1, 2), Theorem 2 (1 to 3) and Lemma 5, in that order."""
    rate_statements = ["Theorem 2.1", "Theorem 2.2", "Theorem 2.3"]
    if replay.schedule.completion_time == 0 or not replay.problem.total_bits.any():
        statements = ["Theorem 1.1", "Theorem 1.2", *rate_statements, "Lemma 5"]
        return [not_applicable(statement, "nothing is sent") for statement in statements]
    inspection = _Inspection(replay, tolerance)
    findings = [inspection.power_never_falls(), inspection.bands_spend_their_harvests()]
    rates, reason = list(inspection.rate_findings()), inspection.why_one_layer()
    for statement in rate_statements:
        if reason and (statement != "Theorem 2.1" or len(inspection.users) > 1):
            findings.append(not_applicable(statement, reason))
        else:
            findings.append(
                worst([Finding(statement, "holds"), *(f for f in rates if f.statement == statement)])
            )
    if extensions := replay.problem.extensions:
        reason = f"with {' and '.join(extensions)} a user may finish early"
    return [*findings, not_applicable("Lemma 5", reason) if reason else inspection.finish_together()]
