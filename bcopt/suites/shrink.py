"""Makes a problem that shows a fault as small and as plain as it can be while it still shows it."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np

from bcopt.model._fields import Floats
from bcopt.model.epochs import event_count
from bcopt.model.errors import InputError
from bcopt.model.problem import Problem

# A problem as a flat table of arrays, with keys such as "fading.gains". It need not be valid.
_Table = dict[str, Floats]
_EVENTS = {"times": "energies", "arrivals.times": "arrivals.bits", "fading.times": "fading.gains"}
_PER_USER = ("gains", "bits", "arrivals.bits", "fading.gains")
_BITS, _GAINS, _ENERGIES = ("bits", "arrivals.bits"), ("gains", "fading.gains"), ("energies", "battery")


def _table(problem: Problem) -> _Table:
    table: _Table = {}
    for key, value in problem.to_document().items():
        if isinstance(value, dict):
            table |= {f"{key}.{name}": np.array(part) for name, part in value.items()}
        elif key != "format":
            table[key] = np.array(value)
    return table


def _problem(table: _Table) -> Problem:
    fields: dict[str, Any] = {}
    for key, value in table.items():
        outer, _, inner = key.rpartition(".")
        (fields.setdefault(outer, {}) if outer else fields)[inner] = value
    return Problem(**fields)


def _ugliness(value: float) -> float:
    """Digits, and decades away from 1. Among numbers of one digit, the smaller is the plainer."""
    if value == 0:
        return 0.0
    number = Decimal(repr(value)).normalize()
    digits = number.as_tuple().digits
    return len(digits) + abs(number.adjusted()) + digits[0] / 16


def _bulk(problem: Problem) -> tuple[int, ...]:
    events = event_count(problem)
    units = (problem.bandwidth, problem.noise_power, problem.gains.max())
    return len(problem.extensions), events + problem.users, sum(bool(unit != 1) for unit in units)


def _simpler(problem: Problem, than: Problem) -> bool:
    """A strict order without endless descent, so that shrinking ends whatever the budget."""
    if _bulk(problem) != _bulk(than):
        return _bulk(problem) < _bulk(than)
    new, old = (
        math.fsum(_ugliness(value) for array in _table(each).values() for value in array.ravel().tolist())
        for each in (problem, than)
    )
    return new < old


def _rounded(values: Floats | float, digits: int) -> Floats:
    return np.reshape([float(f"{value:.{digits}g}") for value in np.ravel(values)], np.shape(values))


def _divided(table: _Table, keys: tuple[str, ...], unit: float | Floats) -> _Table:
    return table | {key: table[key] / unit for key in keys if key in table}


def _without_extensions(table: _Table) -> Iterator[_Table]:
    for names in (("battery", "arrivals", "fading"), ("fading",), ("arrivals",), ("battery",)):
        rest = {key: value for key, value in table.items() if not key.startswith(names)}
        if "arrivals" in names and "arrivals.bits" in table:
            yield rest | {"bits": table["bits"] + table["arrivals.bits"].sum(axis=1)}
        yield rest


def _without_users(table: _Table, span: slice) -> Iterator[_Table]:
    yield table | {key: np.delete(table[key], span, axis=0) for key in _PER_USER if key in table}


def _without_events(clock: str, table: _Table, span: slice) -> Iterator[_Table]:
    """The events deleted, with their amounts dropped or given to a neighbour, or with their time cut out."""
    key, times = _EVENTS[clock], table[clock]
    values = table[key]
    rest = table | {clock: np.delete(times, span), key: np.delete(values, span, axis=-1)}
    yield rest
    if clock != "fading.times" and len(rest[clock]):
        merged = rest[key].copy()
        merged[..., max(span.start - 1, 0)] += values[..., span].sum(axis=-1)
        yield rest | {key: merged}
    if clock == "fading.times" and span.start == 0:
        yield rest | {"gains": values[:, span][:, -1]}
    if clock == "times":
        if span.stop < len(times):
            start, end = times[span.start], times[span.stop]
            clocks = {name: rest[name] for name in _EVENTS if name in rest}
            rest = rest | {name: t - (np.clip(t, start, end) - start) for name, t in clocks.items()}
            yield rest
        # With the bits cut in step with the energy, what was feasible tends to stay so.
        yield _divided(rest, _BITS, values.sum() / rest[key].sum())


def _with_fewer_bits(table: _Table) -> Iterator[_Table]:
    """An earlier end lets the later half of the harvests go."""
    kept = (len(table["times"]) + 1) // 2
    for divisor in (2, 4, 16):
        yield _divided(table | {key: table[key][:kept] for key in ("times", "energies")}, _BITS, divisor)


def _in_plain_units(table: _Table) -> Iterator[_Table]:
    """The same physics in other units."""
    yield _divided(table, ("bandwidth", *_BITS), table["bandwidth"])
    strongest = table["gains"].max()
    noise_level = table["noise_power"] / strongest
    yield _divided(_divided(table, _ENERGIES, noise_level), _GAINS, strongest) | {
        "noise_power": np.array(1.0)
    }
    yield _divided(table, ("noise_power", *_GAINS), strongest)
    instants = np.concatenate([table[clock] for clock in _EVENTS if clock in table])
    first = instants[instants > 0].min() if instants.any() else table["bits"].max() / table["bandwidth"]
    timed = (*_EVENTS, *_ENERGIES, *_BITS)
    for second in (first, 10 ** np.floor(np.log10(first))):
        scaled = _divided(table, timed, second)
        yield scaled | {key: _rounded(scaled[key], 15) for key in timed if key in scaled}


def _all_rounded(table: _Table) -> Iterator[_Table]:
    for digits in (1, 2, 3, 6):
        yield {key: _rounded(values, digits) for key, values in table.items()}


def _ranked(table: _Table, keys: tuple[str, ...], step: float = 1.0) -> _Table:
    """The numbers under `keys` replaced by 0, `step`, 2 `step`... in the same order, with 0 staying 0."""
    present = [key for key in keys if key in table]
    ladder = np.unique(np.concatenate([[0.0], *(table[key].ravel() for key in present)]))
    return table | {key: np.searchsorted(ladder, table[key]).astype(float) * step for key in present}


def _in_small_integers(table: _Table) -> Iterator[_Table]:
    """Many faults depend only on which of two numbers is the larger, and these cannot change one by one."""
    clocks = [clock for clock in _EVENTS if clock in table]
    start = min(table[clock][0] for clock in clocks)
    shifted = table | {clock: table[clock] - start for clock in clocks}
    for timed in (_ranked(shifted, tuple(clocks)), _ranked(table, tuple(clocks))):
        for joules, bits in ((1, 1), (1, 2), (4, 1), (4, 4), (10, 5), (10, 10)):
            yield _ranked(_ranked(timed, _ENERGIES, joules), _BITS, bits)
        yield timed


def _one_rounded(key: str, index: int, table: _Table) -> Iterator[_Table]:
    value = table[key].flat[index]
    nearby = [_rounded(value, digits) for digits in (1, 2, 3, 4, 6, 9, 12)]
    for plain in (0.0, 1.0, 2.0, _rounded(value / 1000, 1), _rounded(value / 10, 1), *nearby):
        values = table[key].copy()
        values.flat[index] = plain
        yield table | {key: values}


class _Search:
    def __init__(self, problem: Problem, still_fails: Callable[[Problem], bool], seconds: float) -> None:
        self.best, self.table = problem, _table(problem)
        self._still_fails, self._deadline = still_fails, time.monotonic() + seconds
        self._tried: set[int] = set()

    @property
    def has_time(self) -> bool:
        return time.monotonic() < self._deadline

    def improve(self, moves: Callable[[_Table], Iterator[_Table]]) -> bool:
        """Take the first of the moves that is valid, is simpler and still fails."""
        with np.errstate(all="ignore"):
            tables = list(moves(self.table)) if self.has_time else []
        for table in tables:
            candidate = None
            with suppress(InputError):
                candidate = _problem(table)
            if candidate is None or hash(candidate) in self._tried or not _simpler(candidate, self.best):
                continue
            self._tried.add(hash(candidate))
            if self.has_time and self._still_fails(candidate):
                self.best, self.table = candidate, _table(candidate)
                return True
        return False

    def delete(self, key: str, moves: Callable[..., Iterator[_Table]]) -> None:
        """Delete runs of the entries of `key`, long runs and late entries first."""
        length = len(self.table.get(key, ()))
        while length > 1:
            length = (length + 1) // 2
            stop = len(self.table.get(key, ()))
            while stop > 0 and key in self.table and self.has_time:
                self.improve(partial(moves, span=slice(max(stop - length, 0), stop)))
                stop -= length

    def cut(self) -> None:
        while self.improve(_without_extensions):
            pass
        self.delete("gains", _without_users)
        while len(self.best.times) > 1 and self.improve(_with_fewer_bits):
            pass
        for clock in _EVENTS:
            self.delete(clock, partial(_without_events, clock))
        while self.improve(_in_plain_units):
            pass
        self.improve(_all_rounded)

    def polish(self) -> None:
        self.improve(_in_small_integers)
        for key, values in list(self.table.items()):
            for index in range(values.size):
                while self.improve(partial(_one_rounded, key, index)):
                    pass


def shrink(problem: Problem, still_fails: Callable[[Problem], bool], seconds: float) -> Problem:
    """A problem for which `still_fails` holds, with few events and users, plain units and round numbers.

    `problem` is taken to fail, and is returned if nothing simpler does. `still_fails` gets only valid
    problems, feasible or not, and is not called once `seconds` have passed. Apart from that budget, the
    search is deterministic.
    """
    search, before = _Search(problem, still_fails, seconds), None
    while search.best is not before and search.has_time:
        before = search.best
        search.cut()
        if _bulk(search.best) == _bulk(before):
            search.polish()
    return search.best
