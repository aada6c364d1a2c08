"""Directional water-filling, as an example of a solver for slots."""

import numpy as np


def shortage(energies: np.ndarray, battery: float, powers: np.ndarray) -> slice | None:
    """The slots since the battery was last full, up to the first that lacks energy."""
    store, first = 0.0, 0
    for i, (energy, power) in enumerate(zip(energies.tolist(), powers.tolist(), strict=True)):
        if store + energy >= battery:
            first = i
        store = min(store + energy, battery) - power
        if store < 0:
            return slice(first, i + 1)
    return None


def dwf(energies: np.ndarray, gains: np.ndarray, battery: float) -> np.ndarray:
    """One level rises over the open slots until the store runs dry. The slots to blame are then closed."""
    floors, powers, is_open = 1 / gains, np.zeros(len(energies)), np.ones(len(energies), dtype=bool)

    def filled(level: float) -> np.ndarray:
        return np.where(is_open, np.maximum(level - floors, 0), powers)

    while is_open.any():
        low, high = 0.0, energies.sum() + floors.max() + 1
        while low < (level := (low + high) / 2) < high:
            low, high = (low, level) if shortage(energies, battery, filled(level)) else (level, high)
        blamed, powers = shortage(energies, battery, filled(high)), filled(low)
        is_open[blamed] = False
    return powers
