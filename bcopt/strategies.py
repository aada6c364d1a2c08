"""Hypothesis strategies for problems. They construct what is asked for, and never filter."""

from collections.abc import Sequence

from hypothesis import strategies as st

from bcopt.model.errors import InputError
from bcopt.model.problem import OPTIONAL_KEYS, Problem
from bcopt.suites import generate

__all__ = ["FAMILIES", "problems"]

FAMILIES = generate.BASE_FAMILIES


class _Drawn:
    def __init__(self, draw: st.DrawFn) -> None:
        self._draw = draw

    def uniform(self, low: float, high: float) -> float:
        return self._draw(st.floats(float(low), float(high), allow_subnormal=False))

    def integer(self, low: int, high: int) -> int:
        return self._draw(st.integers(low, high))


@st.composite
def _built(draw: st.DrawFn, recipes: Sequence[generate.Recipe]) -> Problem:
    return generate.build(_Drawn(draw), draw(st.sampled_from(recipes)))


def problems(
    *,
    feasible: bool | None = True,
    families: Sequence[str] = FAMILIES,
    min_users: int = 1,
    max_users: int | None = None,
    min_harvests: int = 1,
    max_harvests: int | None = None,
    min_snr: float = 1e-3,
    max_snr: float = 1e6,
    spacing_ratio: float = 1e4,
    battery: bool = False,
    arrivals: bool = False,
    fading: bool = False,
) -> st.SearchStrategy[Problem]:
    """Problems in units over many decades: by default the paper's, with up to 2 users and 12 harvests.

    `feasible` is True, False, or None for both. `families` chooses among "plain", "nights" (empty harvests),
    "bursts", "ties" (equal powers and gains), "uneven" (gaps that differ by up to `spacing_ratio`),
    "near-floor" (down to 1e-6 above the energy floor), "on-harvest" (finishing at or just after one) and
    "infeasible". The SNR is the mean power over the users' mean noise level; near the floor it is whatever
    the margin makes it. With `battery`, `arrivals` or `fading`, every problem has that extension.
    """
    names = [families] if isinstance(families, str) else families
    chosen = [name for name in names if feasible is None or feasible == (name != "infeasible")]
    if not chosen:
        raise InputError(f"none of the families {list(names)} has problems with feasible={feasible}")
    wanted = tuple(key for key, on in zip(OPTIONAL_KEYS, (battery, arrivals, fading), strict=True) if on)
    users = min_users, max(min_users, 2) if max_users is None else max_users
    harvests = min_harvests, max(min_harvests, 12) if max_harvests is None else max_harvests
    return _built(
        [generate.Recipe(name, wanted, users, harvests, (min_snr, max_snr), spacing_ratio) for name in chosen]
    )
