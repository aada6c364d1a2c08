"""A proof that the optimum lies in [lower, upper], or that there is none.

docs/methods/certificates.md derives it.
"""

import hashlib
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bcopt.model import _fields
from bcopt.model._fields import Floats
from bcopt.model.errors import InputError
from bcopt.model.problem import Problem
from bcopt.model.schedule import Schedule

FORMAT = "bcopt-certificate/1"
WELL_CONDITIONED = 1e3  # the most that such a problem magnifies a change in its bits


def digest(problem: Problem) -> str:
    """SHA-256 of a problem's numbers: each field as its length, then its values, in little-endian doubles."""
    arrivals, fading = problem.arrivals, problem.fading
    fields: list[ArrayLike] = [problem.bandwidth, problem.noise_power, problem.gains, problem.bits]
    fields += [problem.times, problem.energies, problem.battery or []]
    fields += [arrivals.times, arrivals.bits] if arrivals else [[], []]
    fields += [fading.times, fading.gains] if fading else [[], []]
    state = hashlib.sha256()
    for field in fields:
        state.update(np.append(np.size(field), field).astype("<f8").tobytes())
    return state.hexdigest()


@dataclass(frozen=True, eq=False, init=False)
class Prices(_fields.Value):
    """Dual prices: a joule costs ``energy[k]`` from ``energy_times[k]`` on, and a bit for user j is worth
    ``bits[j][k]`` from ``bit_times[k]`` on."""

    energy_times: Floats
    energy: Floats
    bit_times: Floats
    bits: Floats

    def __init__(
        self, *, energy_times: ArrayLike, energy: ArrayLike, bit_times: ArrayLike, bits: ArrayLike
    ) -> None:
        for name, value in (("energy_times", energy_times), ("bit_times", bit_times)):
            times = _fields.instants(f"prices.{name}", value)
            if len(times) == 0 or times[0] != 0:
                raise InputError(f"prices.{name}[0] must be 0")
            self._store(**{name: times})
        self._store(
            energy=_fields.vector("prices.energy", energy),
            bits=_fields.matrix("prices.bits", bits, len(self.bit_times), "prices.bit_times"),
        )
        _fields.same_length("prices.energy", len(self.energy), "prices.energy_times", len(self.energy_times))

    def to_document(self) -> dict[str, Any]:
        return {name: values.tolist() for name, values in self._contents().items()}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Certificate(_fields.Value):
    """A claim with its witnesses. Holding one proves nothing: `bcopt.verify` checks it.

    With status "optimal", `schedule` is done by `upper`, and `prices` show that none is done before `lower`.
    With status "infeasible" there are only prices. `conditioning` is a remark, not part of the claim: about
    how many times a relative change in the bits is magnified in the optimum.
    """

    status: str = "optimal"
    lower: float | None = None
    upper: float | None = None
    schedule: Schedule | None = None
    prices: Prices
    conditioning: float | None = None
    problem_sha256: str | None = None

    def __post_init__(self) -> None:
        if self.status not in ("optimal", "infeasible"):
            raise InputError(f"status must be optimal or infeasible, not {_fields.quote(self.status)}")
        for name in ("lower", "upper", "schedule"):
            if (getattr(self, name) is None) == (self.status == "optimal"):
                need = "needs" if self.status == "optimal" else "cannot have"
                raise InputError(f"a certificate with the status {self.status!r} {need} {name!r}")
        for name in ("lower", "upper", "conditioning"):
            if getattr(self, name) is not None:
                self._store(**{name: _fields.number(name, getattr(self, name))})
        if not isinstance(self.problem_sha256, str | None):
            raise InputError(f"problem_sha256 must be text, not {_fields.quote(self.problem_sha256)}")

    @property
    def enclosure(self) -> tuple[float, float]:
        """(lower, upper), both infinite for an infeasible problem."""
        if self.lower is None or self.upper is None:
            return np.inf, np.inf
        return self.lower, self.upper

    @property
    def width(self) -> float:
        """(upper - lower) / upper; 0 where there is nothing to enclose."""
        lower, upper = self.enclosure
        return 0.0 if lower == upper or upper <= 0 else (upper - lower) / upper

    @classmethod
    def from_document(cls, document: Any) -> Self:
        """The certificate in a parsed ``bcopt-certificate/1`` document."""
        _fields.check_format(document, FORMAT)
        optional = ("format", "status", "lower", "upper", "schedule", "conditioning", "problem_sha256")
        fields = _fields.keys("the certificate", document, ("prices",), optional)
        fields.pop("format", None)
        names = ("energy_times", "energy", "bit_times", "bits")
        fields["prices"] = Prices(**_fields.keys("prices", fields["prices"], names))
        if fields.get("schedule") is not None:
            fields["schedule"] = Schedule.from_document(fields["schedule"])
        return cls(**fields)

    def to_document(self) -> dict[str, Any]:
        """The ``bcopt-certificate/1`` document, ready for `json.dumps`."""
        fields = {name: value for name, value in self._contents().items() if value is not None}
        for name in ("schedule", "prices"):
            if name in fields:
                fields[name] = fields.pop(name).to_document()  # last, so that the claim is read first
        return {"format": FORMAT, **fields}

    def __repr__(self) -> str:
        if self.status == "infeasible":
            return "<Certificate: infeasible>"
        return f"<Certificate: {self.lower!r} s <= T <= {self.upper!r} s>"
