"""Scores a policy's logged episodes against the offline optimum of each."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bcopt.model import radio
from bcopt.model.parts import Modes
from bcopt.model.vocabulary import explaining_keywords
from bcopt.scoring.episodes import Episodes, Outcomes
from bcopt.scoring.result import Scores
from bcopt.verification import Verifier, checked_tolerance

__all__ = ["Scores", "score"]

_SLOTS_AT_ONCE = 2**16


def _proved(episode: Episodes, estimate: Outcomes, tolerance: float) -> tuple[Outcomes, bool]:
    """One episode as `verify` judges it. The floating-point figures stand where it cannot tell."""
    result = Verifier(episode.problem(0)).verify(episode.powers[0], tolerance, explain=False)
    if result.outcome == "infeasible":
        return estimate._replace(faults=[estimate.faults[0] or f"is infeasible: {result.message}"]), True
    if estimate.faults[0] or result.verdict == "inconclusive" or result.value is None or result.lower is None:
        return estimate, False
    return Outcomes(np.array([result.value]), np.array([result.lower]), [""]), True


@explaining_keywords
def score(
    powers: ArrayLike,
    *,
    energies: ArrayLike,
    gains: ArrayLike = 1.0,
    slot: ArrayLike = 1.0,
    bandwidth: float = 1.0,
    noise_power: float = 1.0,
    initial_charge: ArrayLike = 0.0,
    order: str = "store-first",
    battery: float | None = None,
    final_charge: float = 0.0,
    peak_power: float | None = None,
    circuit_power: float = 0.0,
    modes: Modes | Mapping[str, Any] | None = None,
    tolerance: float = 1e-6,
    prove: bool = False,
    progress: Callable[[int], object] = lambda episodes: None,
) -> Scores:
    """Each episode's bits against the most that could have been sent with foresight, for one user.

    ``powers`` is episodes × slots. So are ``energies`` and ``gains``, or they are broadcast to that, and
    ``initial_charge`` may differ by episode. The other keys are those of `bcopt.slots`. The figures are in
    floating point; with ``prove`` each episode goes through `bcopt.verify`. ``progress`` is called with the
    number of episodes that have just been done.

    >>> scores = score([[3, 1, 1], [2, 1.5, 1.5], [4, 1, 1]], energies=[3, 1, 1])
    >>> scores.gap.round(3).tolist(), scores.feasible.tolist()
    ([0.058, 0.004, 1.0], [True, True, False])
    """
    keys = {
        "slot": slot, "bandwidth": bandwidth, "noise_power": noise_power, "order": order, "battery": battery,
        "final_charge": final_charge, "peak_power": peak_power, "circuit_power": circuit_power,
        "modes": modes,
    }  # fmt: skip
    episodes, tolerance = (
        Episodes.read(powers, energies, gains, initial_charge, keys),
        checked_tolerance(tolerance),
    )
    step = 1 if prove else max(_SLOTS_AT_ONCE // episodes.powers.shape[1], 1)
    parts, proved = [], []
    for first in range(0, len(episodes), step):
        some = episodes[first : first + step]
        outcomes = some.outcomes(tolerance)
        if prove:
            outcomes, is_proved = _proved(some, outcomes, tolerance)
            proved.append(is_proved)
        parts.append(outcomes)
        progress(len(some))
    values, optima, faults = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Scores(
        np.where(faults == "", values, 0.0),
        optima,
        tuple(faults.tolist()),
        np.array(proved) if prove else None,
        radio.is_switched(episodes.setting),
    )
