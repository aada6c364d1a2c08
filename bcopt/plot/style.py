"""Colours, units and axes that all the pictures share."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bcopt.model import _extras
from bcopt.model._fields import Floats
from bcopt.model.display import unit_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which readers with a colour deficiency can tell apart. Vermilion marks faults.
_USERS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#F0E442")
FAULT = "#D55E00"
SUPPLY = "#777777"
NAMED_USERS = 8  # beyond this, a legend names only the first and the last
_MOST_POINTS = 20_000


def user_style(user: int, users: int) -> dict[str, Any]:
    named = users <= NAMED_USERS or user in (0, users - 1)
    shades = _extras.require("matplotlib", "plot").colormaps["viridis"]
    colour = _USERS[user] if users <= len(_USERS) else shades(0.92 * user / (users - 1))
    return {"color": colour, "label": f"user {user + 1}" if named else None}


def axes(ax: "Axes | None") -> "Axes":
    return _extras.require("matplotlib.pyplot", "plot").gca() if ax is None else ax


def scaled(ax: "Axes", axis: str, name: str, magnitude: float, unit: str) -> float:
    """Label an axis in a unit that suits `magnitude`, and return that unit's size."""
    size, label = unit_for(magnitude if np.isfinite(magnitude) else 0.0, unit)
    ax.set(**{f"{axis}label": f"{name} ({label})"})
    return size


def time_axis(ax: "Axes", end: float) -> float:
    size = scaled(ax, "x", "time", end, "s")
    ax.set_xlim(0, 1.02 * (end or 1.0) / size)
    return size


def thinned(*curves: Floats) -> tuple[Floats, ...]:
    """Rising curves with no more points than a page can show."""
    kept = np.unique(
        np.linspace(0, len(curves[0]) - 1, min(len(curves[0]), _MOST_POINTS)).round().astype(int)
    )
    return tuple(curve[kept] for curve in curves)


def finish(ax: "Axes", *, from_zero: bool = True) -> "Axes":
    ax.spines[["top", "right"]].set_visible(False)
    if from_zero:
        ax.set_ylim(bottom=min(0.0, ax.dataLim.y0))
    if entries := len(ax.get_legend_handles_labels()[0]):
        # Above the axes, where it hides nothing whatever the curves do.
        spacing = {"borderaxespad": 0.1, "columnspacing": 1.2, "handlelength": 1.6, "handletextpad": 0.5}
        columns = entries if entries <= 4 else (entries + 1) // 2
        ax.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=columns,
            frameon=False,
            fontsize="small",
            **spacing,
        )
    return ax
