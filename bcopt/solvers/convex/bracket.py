"""Deadlines known to be too short and long enough, and the next one to try between them."""

import math

import numpy as np

from bcopt.model._fields import Floats
from bcopt.solvers.convex.model import Model
from bcopt.solvers.convex.region import Region
from bcopt.solvers.convex.trial import Trial


class Bracket:
    """The completion time lies in (`low`, `high`]. Guesses only save solves: bisection backs them all."""

    def __init__(self, endless: Model, earliest: float) -> None:
        self.endless = endless
        self.low, self.high = earliest, math.inf
        self.short: Trial | None = None
        self.enough: Trial | None = None
        self.supremum: float | None = None
        self._latest: list[Trial] = []
        self._misses: list[float] = []

    def record(self, trial: Trial) -> None:
        if math.isinf(trial.deadline):
            self.supremum = trial.share
            return
        if trial.share < 1:
            self.low, self.short = trial.deadline, trial
        else:
            self.high, self.enough = trial.deadline, trial
        self._latest = [trial, *self._latest[:1]]
        self._misses.append(abs(trial.share - 1))

    @property
    def is_closed(self) -> bool:
        return math.nextafter(self.low, math.inf) >= self.high

    def nearest(self, deadline: float) -> Trial | None:
        """The end of the bracket whose solution should be most like that for `deadline`."""
        count = np.searchsorted(self.endless.starts, deadline)
        ends = [trial for trial in (self.short, self.enough) if trial]
        return min(
            ends,
            key=lambda trial: (len(trial.model.starts) != count, abs(math.log(max(trial.share, 1e-300)))),
            default=None,
        )

    def next_deadline(self) -> float:
        starts = self.endless.starts
        events = starts[(starts > self.low) & (starts < self.high)]
        misses = self._misses
        is_slow = len(misses) > 3 and len(misses) % 2 == 0 and misses[-1] > 0.3 * min(misses[:-2])
        if self._latest and not is_slow and (deadline := self._interpolated()) is not None:
            return deadline
        if len(events):
            if is_slow:
                return float(events[len(events) // 2])
            forecast = self._forecast(events)
            if forecast is not None or self._latest:
                return float(events[-1]) if forecast is None else forecast
        if math.isinf(self.high):
            return self._beyond_the_last_event()
        return self._within_one_epoch(is_slow)

    def _interpolated(self) -> float | None:
        """The root of a hyperbola through the latest trial, if it lies in that trial's last epoch.

        Between events the share is concave and levels off, so a hyperbola fits it far better than a line.
        """
        trial = self._latest[0]
        starts, count = self.endless.starts, len(trial.model.starts)
        if not (slope := trial.slope) > 0:
            return None
        step, bend = (1 - trial.share) / slope, 0.0
        other = self._latest[-1]
        if other is not trial and len(other.model.starts) == count and other.slope > 0:
            bend = max(0.0, (math.sqrt(slope / other.slope) - 1) / (other.deadline - trial.deadline))
        elif count == len(starts) and self.supremum is not None and self.supremum > trial.share:
            bend = slope / (self.supremum - trial.share)
        if bend * step >= 1:
            return None
        deadline = trial.deadline + step / (1 - bend * step)
        if deadline == trial.deadline:
            deadline = math.nextafter(deadline, math.inf if trial.share < 1 else 0)
        end = starts[count] if count < len(starts) else math.inf
        return deadline if max(self.low, starts[count - 1]) < deadline < min(self.high, end) else None

    def _rough_shares(self, deadlines: Floats) -> Floats:
        """What users who take turns would get if all the energy were there at the start."""
        model = self.endless
        last = np.searchsorted(model.starts, deadlines) - 1
        typical = np.exp(np.log(model.region.noise_levels).cumsum(axis=0)[last] / (last[:, None] + 1))
        region = Region(deadlines - model.starts[0], typical, model.region.loads)
        return model.share_unit / (1 / region.bits_alone(model.harvests.cumsum()[last])).sum(axis=1)

    def _forecast(self, deadlines: Floats) -> float | None:
        """The first of `deadlines` that looks long enough, once the rough shares are fitted to the trials."""
        shares = self._rough_shares(deadlines)
        if known := [trial for trial in (self.short, self.enough) if trial]:
            at = np.array([trial.deadline for trial in known])
            shares *= np.interp(deadlines, at, [trial.share for trial in known] / self._rough_shares(at))
        return float(deadlines[np.argmax(shares >= 1)]) if (shares >= 1).any() else None

    def _beyond_the_last_event(self) -> float:
        model = self.endless
        last = float(model.starts[-1])
        if self.low <= last:
            one_nat = model.region.loads.sum() / model.share_unit
            deadlines = last + one_nat * 2 ** np.arange(-12, 60, 0.25)
            deadlines = deadlines[(deadlines > last) & np.isfinite(deadlines)]
            if len(deadlines) and (forecast := self._forecast(deadlines)) is not None:
                return forecast
        if self.supremum is None:
            return math.inf
        return last + max(8 * (self.low - last), last - float(model.starts[0]), math.ulp(last))

    def _within_one_epoch(self, is_slow: bool) -> float:
        """A deadline on a logarithmic scale from the epoch's start, where the slope may be infinite."""
        assert self.enough is not None
        start, longest = float(self.enough.model.starts[-1]), self.enough.last_duration
        shortest = self.low - start
        duration = math.sqrt(shortest) * math.sqrt(longest) if shortest > 0 else longest / 16
        if shortest == 0 and not is_slow and (self.short or start == self.endless.starts[0]):
            base = self.short.share if self.short else 0.0
            rise = self.enough.share - base
            if (elasticity := self.enough.slope * longest / rise) > 0:
                duration = longest * max(((1 - base) / rise) ** (1 / min(elasticity, 1.0)), 1e-12)
        inside = math.nextafter(self.low, math.inf), math.nextafter(self.high, 0)
        return min(max(start + duration, inside[0]), inside[1])
