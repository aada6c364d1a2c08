"""The problem: harvests, users and a channel, with an optional battery, data arrivals and fading."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bcopt.model import _fields
from bcopt.model._fields import Floats
from bcopt.model.errors import InputError
from bcopt.model.limits import MAX_EVENTS, MAX_USERS

FORMAT = "bcopt-problem/1"
REQUIRED_KEYS = ("bandwidth", "noise_power", "gains", "bits", "times", "energies")
OPTIONAL_KEYS = ("battery", "arrivals", "fading")


def _event_times(name: str, value: ArrayLike) -> Floats:
    times = _fields.instants(name, value)
    if len(times) > MAX_EVENTS:
        raise InputError(f"{name} has {len(times):,} entries; the limit is {MAX_EVENTS:,}")
    return times


def _require_amounts(name: str, amounts: Floats) -> None:
    _fields.require(name, amounts, amounts >= 0, "0 or more")
    with np.errstate(over="ignore"):
        if not np.isfinite(amounts.sum()):
            raise InputError(f"{name} add up to more than a float can hold")


def _require_gains(name: str, gains: Floats, noise_power: float) -> None:
    _fields.require(name, gains, gains > 0, "positive")
    with np.errstate(over="ignore"):
        levels = noise_power / gains
    usable = np.isfinite(levels) & (levels >= np.finfo(float).tiny)
    _fields.require(name, gains, usable, "such that a float can hold noise_power / gain")


@dataclass(frozen=True, eq=False, init=False)
class Arrivals(_fields.Value):
    """Data that comes on top of a problem's ``bits``: ``bits[j][k]`` for user j at ``times[k]``."""

    times: Floats
    bits: Floats

    def __init__(self, *, times: ArrayLike, bits: ArrayLike) -> None:
        self._store(times=_event_times("arrivals.times", times))
        self._store(bits=_fields.matrix("arrivals.bits", bits, len(self.times), "arrivals.times"))
        _require_amounts("arrivals.bits", self.bits)


@dataclass(frozen=True, eq=False, init=False)
class Fading(_fields.Value):
    """Changes of channel: user j has ``gains[j][k]`` from ``times[k]`` on."""

    times: Floats
    gains: Floats

    def __init__(self, *, times: ArrayLike, gains: ArrayLike) -> None:
        self._store(times=_event_times("fading.times", times))
        self._store(gains=_fields.matrix("fading.gains", gains, len(self.times), "fading.times"))


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem(_fields.Value):
    """Deliver ``bits[j]`` to each user j as early as possible, on ``energies[i]`` harvested at ``times[i]``.

    Everything is in SI units. Users keep the caller's order. User j has the noise level
    ``noise_power / gains[j]`` (the paper's σ²/s_j), and the last epoch never ends. ``battery`` is a capacity
    in joules; ``arrivals`` and ``fading`` are mappings as in the JSON document, or the values of those names.

    >>> Problem(times=[0, 1], energies=[15, 1], gains=[1, 0.25], bits=[8, 2], bandwidth=1, noise_power=1)
    <Problem: 2 users, 10 bit, 2 harvests, 16 J>
    """

    times: Floats
    energies: Floats
    gains: Floats
    bits: Floats
    bandwidth: float
    noise_power: float
    battery: float | None
    arrivals: Arrivals | None
    fading: Fading | None

    def __init__(
        self,
        *,
        times: ArrayLike,
        energies: ArrayLike,
        gains: ArrayLike,
        bits: ArrayLike,
        bandwidth: float,
        noise_power: float,
        battery: float | None = None,
        arrivals: Arrivals | Mapping[str, Any] | None = None,
        fading: Fading | Mapping[str, Any] | None = None,
    ) -> None:
        if arrivals is not None and not isinstance(arrivals, Arrivals):
            arrivals = Arrivals(**_fields.keys("arrivals", arrivals, ("times", "bits")))
        if fading is not None and not isinstance(fading, Fading):
            fading = Fading(**_fields.keys("fading", fading, ("times", "gains")))
        self._store(
            times=_event_times("times", times),
            energies=_fields.vector("energies", energies),
            gains=_fields.vector("gains", gains),
            bits=_fields.vector("bits", bits),
            bandwidth=_fields.positive("bandwidth", bandwidth),
            noise_power=_fields.positive("noise_power", noise_power),
            battery=None if battery is None else _fields.positive("battery", battery),
            arrivals=arrivals if arrivals is not None and len(arrivals.times) else None,
            fading=fading if fading is not None and len(fading.times) else None,
        )
        if len(self.times) == 0:
            raise InputError("times must hold at least one harvest")
        if not 1 <= self.users <= MAX_USERS:
            raise InputError(f"gains must hold 1 to {MAX_USERS} users, not {self.users}")
        _fields.same_length("energies", len(self.energies), "times", len(self.times))
        _fields.same_length("bits", len(self.bits), "gains", self.users)
        _require_amounts("energies", self.energies)
        _require_amounts("bits", self.bits)
        _require_gains("gains", self.gains, self.noise_power)
        if self.arrivals is not None:
            _fields.same_length("arrivals.bits", len(self.arrivals.bits), "gains", self.users)
        if self.fading is not None:
            _fields.same_length("fading.gains", len(self.fading.gains), "gains", self.users)
            _require_gains("fading.gains", self.fading.gains, self.noise_power)

    @property
    def users(self) -> int:
        return len(self.gains)

    @property
    def noise_levels(self) -> Floats:
        """N_j = noise_power / gain_j in watts, before any fading."""
        return self.noise_power / self.gains

    @property
    def total_bits(self) -> Floats:
        """Each user's bits, arrivals included."""
        return self.bits if self.arrivals is None else self.bits + self.arrivals.bits.sum(axis=1)

    @property
    def extensions(self) -> tuple[str, ...]:
        """Which of "battery", "arrivals" and "fading" the problem has. The paper's problem has none."""
        return tuple(key for key in OPTIONAL_KEYS if getattr(self, key) is not None)

    def with_share(self, share: float) -> Self:
        """The same problem with all its data, arrivals too, multiplied by `share`."""
        arrivals = self.arrivals and self.arrivals.replace(bits=self.arrivals.bits * share)
        return self.replace(bits=self.bits * share, arrivals=arrivals)

    @classmethod
    def from_document(cls, document: Any) -> Self:
        """The problem in a parsed ``bcopt-problem/1`` document."""
        _fields.check_format(document, FORMAT)
        fields = _fields.keys("the problem", document, REQUIRED_KEYS, (*OPTIONAL_KEYS, "format"))
        fields.pop("format", None)
        return cls(**fields)

    def to_document(self) -> dict[str, Any]:
        """The canonical ``bcopt-problem/1`` document, ready for `json.dumps`."""
        document: dict[str, Any] = {"format": FORMAT}
        document |= {key: np.asarray(getattr(self, key)).tolist() for key in REQUIRED_KEYS}
        if self.battery is not None:
            document["battery"] = self.battery
        if self.arrivals is not None:
            document["arrivals"] = {
                "times": self.arrivals.times.tolist(),
                "bits": self.arrivals.bits.tolist(),
            }
        if self.fading is not None:
            document["fading"] = {"times": self.fading.times.tolist(), "gains": self.fading.gains.tolist()}
        return document

    def __repr__(self) -> str:
        return f"<Problem: {summary(self)}>"


def summary(problem: Problem) -> str:
    """A problem's sizes in one line."""
    parts = [
        f"{problem.users} user{'s' * (problem.users != 1)}",
        f"{problem.total_bits.sum():.6g} bit",
        f"{len(problem.times)} harvest{'s' * (len(problem.times) != 1)}",
        f"{problem.energies.sum():.6g} J",
        *problem.extensions,
    ]
    return ", ".join(parts)
