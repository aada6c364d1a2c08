"""A schedule against time. Each function draws on `ax`, or on pyplot's current axes, and returns them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bcopt.judge.findings import Finding
from bcopt.judge.replay import Replay
from bcopt.model import epochs, gaussian
from bcopt.model._fields import Floats
from bcopt.model.errors import InputError
from bcopt.model.problem import Problem
from bcopt.model.schedule import Schedule
from bcopt.plot import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OPTIMUM: dict[str, Any] = {"color": "black", "linestyle": (0, (4, 2)), "linewidth": 1.1}


def _begin(
    ax: "Axes | None", problem: Problem, schedule: Schedule, optimum: Schedule | None
) -> tuple["Axes", float, float]:
    """The axes, the last time that they show, and the size of their unit of time."""
    shown = [schedule] if optimum is None else [schedule, optimum]
    if any(len(each.rates) != problem.users for each in shown):
        raise InputError(f"the schedule must have rates for the problem's {problem.users} users")
    ax, end = style.axes(ax), max(each.completion_time for each in shown)
    return ax, end, style.time_axis(ax, end)


def _finite(values: Floats) -> Floats:
    """A wrong schedule may overflow, and matplotlib cannot scale to that."""
    return np.where(abs(values) < 1e300, values, np.nan)


def _running(replay: Replay, amounts: Floats) -> tuple[Floats, ...]:
    edges = np.append(replay.grid.starts, replay.schedule.completion_time)
    return style.thinned(edges, _finite(np.append(0.0, np.cumsum(amounts))))


def _staircase(grid: epochs.Epochs, totals: Floats, end: float) -> tuple[Floats, ...]:
    return style.thinned(np.r_[0.0, grid.starts, end], np.r_[0.0, totals, totals[-1]])


def _layers(problem: Problem, schedule: Schedule) -> tuple[Floats, Floats, Floats]:
    """Edges in time, and the bottom and the top of each user's layer of power between them."""
    changes = np.empty(0) if problem.fading is None else problem.fading.times
    starts = np.union1d(schedule.starts, changes[changes < schedule.completion_time])
    segments = np.searchsorted(schedule.starts, starts, side="right") - 1
    noise = epochs.noise_levels_at(problem, starts)
    powers = gaussian.layer_powers(np.maximum(schedule.rates[:, segments], 0.0), noise, problem.bandwidth)
    order, tops = np.argsort(noise, axis=0, kind="stable"), np.empty_like(powers)
    np.put_along_axis(tops, order, np.cumsum(np.take_along_axis(powers, order, axis=0), axis=0), axis=0)
    return np.append(starts, schedule.completion_time), _finite(tops - powers), _finite(tops)


def _held(values: Floats) -> Floats:
    return np.append(values, values[-1])


@np.errstate(all="ignore")
def energy(
    problem: Problem, schedule: Schedule, *, ax: "Axes | None" = None, optimum: Schedule | None = None
) -> "Axes":
    """The harvest staircase with the energy spent beneath it. A battery adds the line where it spills."""
    ax, end, second = _begin(ax, problem, schedule, optimum)
    grid, replay = epochs.cut(problem, end), Replay(problem, schedule)
    storable = np.cumsum(np.minimum(grid.energies, problem.battery or np.inf))
    joule = style.scaled(ax, "y", "energy", storable[-1], "J")
    times, harvested = _staircase(grid, storable, end)
    label = "harvested" if grid.energies.max() <= (problem.battery or np.inf) else "harvested, up to capacity"
    ax.step(times / second, harvested / joule, where="post", color=style.SUPPLY, linewidth=1, label=label)
    if problem.battery is not None:
        spills = np.maximum(harvested - problem.battery, 0.0) / joule
        ax.step(times / second, spills, ":", where="post", color=style.SUPPLY, label="overflows below")
    times, spent = _running(replay, replay.spent)
    ax.plot(times / second, spent / joule, color=style.user_style(0, 1)["color"], label="spent")
    if optimum is not None:
        best = Replay(problem, optimum)
        times, spent = _running(best, best.spent)
        ax.plot(times / second, spent / joule, label="optimum", **_OPTIMUM)
    return style.finish(ax)


@np.errstate(all="ignore")
def power(
    problem: Problem, schedule: Schedule, *, ax: "Axes | None" = None, optimum: Schedule | None = None
) -> "Axes":
    """Each user's layer of power, strongest at the bottom, with the cut-off levels where there are any."""
    ax, _, second = _begin(ax, problem, schedule, optimum)
    edges, bottoms, tops = _layers(problem, schedule)
    watt = style.scaled(ax, "y", "power", float(np.nan_to_num(tops).max()), "W")
    for user, (bottom, top) in enumerate(zip(bottoms, tops, strict=True)):
        look = style.user_style(user, problem.users)
        ax.fill_between(edges / second, _held(bottom) / watt, _held(top) / watt, step="post", lw=0, **look)
    levels = []
    for top in tops[problem.total_bits > 0]:
        covered = top[tops.max(axis=0) > top * (1 + 1e-6)]
        if len(covered) and covered.min() >= top.max() * (1 - 1e-6) > 0:
            levels.append(top.max() / watt)
    if levels and problem.users <= style.NAMED_USERS:
        ax.hlines(
            levels, 0, edges[-1] / second, colors="black", linestyles=":", linewidths=1, label="cut-off"
        )
    if optimum is not None:
        edges, _, tops = _layers(problem, optimum)
        ax.step(edges / second, _held(tops.max(axis=0)) / watt, where="post", label="optimum", **_OPTIMUM)
    return style.finish(ax)


def rates(
    problem: Problem, schedule: Schedule, *, ax: "Axes | None" = None, optimum: Schedule | None = None
) -> "Axes":
    """Each user's rate. The optimum's are dashed."""
    ax, _, second = _begin(ax, problem, schedule, optimum)
    unit = style.scaled(ax, "y", "rate", float(schedule.rates.max()), "bit/s")
    for each in [schedule] if optimum is None else [schedule, optimum]:
        edges = np.append(each.starts, each.completion_time) / second
        for user, row in enumerate(_finite(each.rates)):
            look = style.user_style(user, problem.users)
            if each is not schedule:
                look = _OPTIMUM | {"color": look["color"]}
            ax.step(edges, _held(row) / unit, where="post", clip_on=False, zorder=3, **look)
    if optimum is not None:
        ax.plot([], [], label="optimum", **_OPTIMUM)
    return style.finish(ax)


@np.errstate(all="ignore")
def data(
    problem: Problem, schedule: Schedule, *, ax: "Axes | None" = None, optimum: Schedule | None = None
) -> "Axes":
    """The bits sent to each user, beneath the staircase of those that have arrived."""
    ax, end, second = _begin(ax, problem, schedule, optimum)
    grid, replay = epochs.cut(problem, end), Replay(problem, schedule)
    bit = style.scaled(ax, "y", "data", float(problem.total_bits.max()), "bit")
    for user in range(problem.users):
        look = style.user_style(user, problem.users)
        times, arrived = _staircase(grid, np.cumsum(grid.bits[user]), end)
        ax.step(times / second, arrived / bit, ":", where="post", color=look["color"], linewidth=1.2)
        times, sent = _running(replay, replay.sent[user])
        ax.plot(times / second, sent / bit, **look)
    ax.plot([], [], ":", color=style.SUPPLY, label="arrived")
    return style.finish(ax)


def gains(
    problem: Problem, schedule: Schedule, *, ax: "Axes | None" = None, optimum: Schedule | None = None
) -> "Axes":
    """Each user's gain in decibels, for as long as the schedule lasts."""
    ax, end, second = _begin(ax, problem, schedule, optimum)
    changes = np.zeros(1) if problem.fading is None else np.append(0.0, problem.fading.times)
    starts = changes[changes <= end]
    decibels = 10 * np.log10(problem.noise_power / epochs.noise_levels_at(problem, starts))
    for user, row in enumerate(decibels):
        ax.step(
            np.append(starts, end) / second, _held(row), where="post", **style.user_style(user, problem.users)
        )
    ax.set_ylabel("gain (dB)")
    return style.finish(ax, from_zero=False)


def mark(ax: "Axes", findings: Sequence[Finding], end: float, *, named: bool) -> None:
    """A line where the first failing statement is broken worst, on axes that show the time up to `end`."""
    for finding in [finding for finding in findings if finding.fails][:1]:
        place = (finding.time or 0.0) / style.time_axis(ax, end)
        label = f"{finding.statement} fails" if named else None
        ax.axvline(place, color=style.FAULT, linewidth=1.6, label=label, zorder=4)
        style.finish(ax, from_zero=False)
