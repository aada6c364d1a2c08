"""Cells that hold both ends of an interval, such as 10:00-10:30."""

import itertools
import re

import numpy as np

from bcopt.model.errors import InputError
from bcopt.traces import stamps
from bcopt.traces.body import Cells
from bcopt.traces.wording import Ints, shown

_RANGE_OR_OFFSET = re.compile(r"(.*?)(?<![\d:])(\d\d?:\d\d) ?-(\d\d?:\d\d)")
_WESTERN_OFFSET = re.compile(r"(?:0?\d|1[0-2]):00|0?[2349]:30")


def are_ranges(cells: list[str]) -> bool:
    """Whether cells such as 10:00-11:00 end in a time of day. An offset from UTC stays while time goes on."""
    found = [match.groups() for match in map(_RANGE_OR_OFFSET.fullmatch, cells) if match]
    if 2 * len(found) <= len(cells):
        return False
    dates, starts, ends = zip(*found, strict=True)
    changes = sum(end != following for end, following in itertools.pairwise(ends))
    iso = dates[0].endswith("T") and len(set(ends)) <= 2  # summer and winter time
    if (2 * changes >= len(ends) and not iso) or not all(map(_WESTERN_OFFSET.fullmatch, ends)):
        return True
    return not dates[0] and len(set(starts)) == len(set(ends))


def may_be_range(cell: str) -> bool:
    """Whether a stamp that is taken to have an offset would also make sense as a range."""
    match = _RANGE_OR_OFFSET.fullmatch(cell)
    return bool(match and match[2].zfill(5) < match[3].zfill(5))


def split(cells: Cells, lines: Ints) -> tuple[Cells, Cells]:
    """The starts and the ends."""
    starts, ends = np.empty_like(cells), np.empty_like(cells)
    for i, cell in enumerate(cells):
        if (joint := stamps.joint_of(cell.translate(stamps.ZEROS))) is None:
            raise InputError(f"line {lines[i]}: {shown(cell)} is not an interval, though other rows have one")
        starts[i], ends[i] = cell[: joint[0]], cell[joint[1] :]
    return starts, ends
