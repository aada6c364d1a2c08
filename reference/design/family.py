"""What the families are written with. Nothing here uses bcopt, so a designed end is a second opinion."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from mpmath import MPContext

# 50 digits, rounded once to a float: the designs come out the same on every machine.
mp = MPContext()
mp.dps = 50

Numbers = Sequence[float]
PAPER_CHANNEL: dict[str, Any] = {
    "gains": [1e-7, 3.162277660168379e-08],
    "bandwidth": 1e5,
    "noise_power": 1e-8,
}
ONE_USER: dict[str, Any] = {"gains": [1]}


@dataclass(frozen=True)
class Design:
    """A case before it is solved. `value` is the optimum, where a formula or the construction gives it."""

    id: str
    family: str
    catches: str
    document: Any
    status: str
    value: Any = None


def document(times: Numbers, energies: Numbers, bits: Numbers, **keys: Any) -> dict[str, Any]:
    """A problem. Unless `keys` say otherwise, the bandwidth is 1 Hz and the noise levels are 1 W and 4 W."""
    channel = {"format": "bcopt-problem/1", "bandwidth": 1, "noise_power": 1, "gains": [1, 0.25]}
    return channel | {"bits": list(bits), "times": list(times), "energies": list(energies)} | keys


def _noise_levels(problem: dict[str, Any]) -> list[Any]:
    return [mp.mpf(problem["noise_power"]) / gain for gain in problem["gains"]]


def _bands(times: Numbers, energies: Numbers, end: float) -> list[tuple[Any, Any]]:
    """(duration, power) along the lower convex hull of the harvested energy."""
    harvests = [(time, energy) for time, energy in zip(times, energies, strict=True) if time < end]
    bands: list[tuple[Any, Any]] = []
    for (start, energy), (stop, _) in pairwise([*harvests, (end, 0)]):
        length, energy = mp.mpf(stop) - start, mp.mpf(energy)
        while bands and bands[-1][1] * length >= energy:
            earlier, power = bands.pop()
            length, energy = length + earlier, energy + earlier * power
        bands.append((length, energy / length))
    return bands


def bits_by(end: float, cutoffs: Numbers, problem: dict[str, Any]) -> list[float]:
    """What each user gets by `end` when the layers, strongest first, reach up to these powers."""
    bands, noise = _bands(problem["times"], problem["energies"], end), _noise_levels(problem)
    strongest_first = sorted(range(len(noise)), key=noise.__getitem__)
    bits = [0.0] * len(noise)
    for j, (low, high) in zip(strongest_first, pairwise([0, *cutoffs, mp.inf]), strict=True):
        layer = [(length, min(power, high) - low) for length, power in bands if power > low]
        nats = mp.fsum(length * mp.log1p(power / (noise[j] + low)) for length, power in layer)
        bits[j] = float(nats * problem["bandwidth"] / mp.ln2)
    return bits


def floor_of(bits: Numbers, **keys: Any) -> Any:
    """The energy floor of these bits."""
    problem = document([], [], bits, **keys)
    return mp.ln2 / problem["bandwidth"] * mp.fdot(_noise_levels(problem), bits)


def burst_time(energy: float, bits: float, noise: float = 1, bandwidth: float = 1) -> Any:
    """The T with T · noise · (2^(bits / (bandwidth · T)) - 1) = energy, by Lambert's W."""
    nats = mp.ln2 * bits / bandwidth
    ratio = noise * nats / energy
    return nats / (-mp.lambertw(-ratio * mp.exp(-ratio), -1).real - ratio)


@dataclass
class Family:
    name: str
    designs: list[Design] = field(default_factory=list)

    def feasible(
        self,
        name: str,
        catches: str,
        times: Numbers,
        energies: Numbers,
        bits: Numbers,
        end: Any = None,
        **keys: Any,
    ) -> None:
        problem = document(times, energies, bits, **keys)
        self.designs.append(Design(name, self.name, catches, problem, "optimal", end))

    def ending(
        self,
        name: str,
        catches: str,
        times: Numbers,
        energies: Numbers,
        end: float,
        cutoffs: Numbers,
        **keys: Any,
    ) -> None:
        """A base problem made backwards from its answer: the time, and the cut-off powers between layers."""
        bits = bits_by(end, cutoffs, document(times, energies, [], **keys))
        self.feasible(name, catches, times, energies, bits, end, **keys)

    def infeasible(
        self, name: str, catches: str, times: Numbers, energies: Numbers, bits: Numbers, **keys: Any
    ) -> None:
        self.designs.append(
            Design(name, self.name, catches, document(times, energies, bits, **keys), "infeasible")
        )

    def invalid(self, name: str, catches: str, problem: Any) -> None:
        self.designs.append(Design(name, self.name, catches, problem, "invalid"))
