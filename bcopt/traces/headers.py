"""What the name of a column says: its unit, and whether it is a time or sunlight."""

import re
import unicodedata

from bcopt.io import units
from bcopt.io.units import AmbiguousUnitError, Unit
from bcopt.model.errors import InputError

_BRACKETS = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]|\{([^{}]*)\}")
_SCALES = re.compile(
    r"(?i)(?:^|[\s_/])(?:x?[\d.e^+-]*0[\d.e^+-]*|[kmunμ]|per|milli|micro|nano|kilo|mega)[\s_/]*$"
)
_FACTOR = re.compile(r"(?i)(?:(?<![a-z])x|[×*/])\s*1(?:0|e-?\d)")
_TIME_WORDS = frozenset(
    {"t", "ts", "time", "times", "timestamp", "timestamps", "datetime", "date", "elapsed", "epoch", "unix"}
    | {"unixtime", "uptime", "zeit", "temps", "tiempo", "tempo", "zaman", "datum"}
)
PART_NAMES = {
    "year": "year years yr yyyy yy jahr",
    "month": "month months mo mon mm monat",
    "day": "day dy dd tag",
    "day of year": "doy jday dayofyear julianday yday",
    "hour": "hour hr hh stunde",
    "minute": "minute minutes min mn mi mm",
    "second": "second seconds sec ss sekunde",
    "millisecond": "millisecond milliseconds ms msec",
    "hhmm": "hhmm hourminute hrmn",
}
LENGTHS = frozenset({"duration", "dauer", "interval", "length", "period", "delta", "dt"})
_STARTS = frozenset({"start", "begin", "beginning", "from", "von", "starttime", "tstart"})
_ENDS = frozenset(
    {"end", "stop", "to", "until", "ending", "finish", "bis", "ende", "endtime", "stoptime", "tend"}
)
# Words that leave the meaning of a start, an end or a length as it is.
_FILLERS = (
    _TIME_WORDS
    | {"of", "in", "utc", "local", "s", "ms", "us", "h", "min", "sec"}
    | {"seconds", "minute", "minutes", "hour", "hours"}
)
_NOT_THE_READING = re.compile(
    r"clear|accum|cumul|std|\bsd\b|\bdev|uncert|source|flag|qual|\bqc\b|\bmin\b|\bmax\b|tilt|\bpoa\b|plane"
    r"|normal|inclin|\d deg|south|north|east|west|\buv|\bpar\b|illum|extra|\betr\b|no corr"
)


def words(name: str) -> list[str]:
    """The lower-case words of a name, without what it has in brackets."""
    bare = _BRACKETS.sub(" ", unicodedata.normalize("NFKC", name[:200]))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", bare).lower())


def is_time(name: str) -> bool:
    parts = words(name)
    # "T (C)" and "T_air" are temperatures.
    if parts[:1] in (["t"], ["ts"]) and name.strip().lower() not in ("t", "ts"):
        return False
    return "".join(parts) in _TIME_WORDS or bool(_TIME_WORDS.intersection(parts) - {"t", "ts"})


def part_in(name: str) -> str | None:
    """The part of a date or time that a column is named for."""
    word = "".join(words(name))
    return next((part for part, names in PART_NAMES.items() if word in names.split()), None)


def is_start(name: str) -> bool:
    return bool(_STARTS.intersection(words(name)))


def is_end(name: str) -> bool:
    return bool(_ENDS.intersection(words(name)))


def is_only_start(name: str) -> bool:
    return is_start(name) and set(words(name)) <= _STARTS | LENGTHS | _FILLERS


def is_only_end(name: str) -> bool:
    """Unlike "time to full" and "front end"."""
    return is_end(name) and set(words(name)) <= _ENDS | LENGTHS | _FILLERS


def is_only_length(name: str) -> bool:
    """Unlike "sunshine duration"."""
    return bool(LENGTHS.intersection(words(name))) and set(words(name)) <= LENGTHS | _FILLERS


def is_duration(name: str) -> bool:
    return bool({"duration", "dauer"}.intersection(words(name))) and is_only_length(name)


def is_global_horizontal(name: str) -> bool:
    named = bool({"ghi", "global"}.intersection(words(name)))
    return named and not _NOT_THE_READING.search(name.lower().replace("_", " "))


def is_running_total(name: str) -> bool:
    return bool(re.search(r"accum|cumul|kumul|(?<![a-z])cum(?![a-z])|running|lifetime", name.lower()))


def unit_in(name: str) -> Unit | None:
    """The unit in "power (mW)", "GHI [W/m^2]", "E / J", "time in s" or "ghi_w_m2".

    Raises AmbiguousUnitError where the letter case of the name leaves milli and mega open.
    """
    name = unicodedata.normalize("NFKC", name[:200]).strip()
    brackets = list(_BRACKETS.finditer(name))
    candidates = ["".join(match.groups("")).removeprefix("in ") for match in reversed(brackets)]
    if any(re.fullmatch(r"(?i)\s*[x×*]?\s*[\d.]*10*(?:[e^*]+-?\d+)?\s*", text) for text in candidates):
        return None  # a scale such as (x10) or (1e-3)
    tail = name[brackets[-1].end() :] if brackets else name
    if _FACTOR.search(name) or (brackets and re.match(r"(?i)\s*(?:/|per\b)", tail)):
        return None  # "(W) x1000" and "(mW)/cm2" are not in the unit that the brackets hold
    for start in [0, *(match.end() for match in re.finditer(r"[\s_/,:.]+", tail))]:
        # Only the longest ending is tried past a slash, or "lm/W" would be read as watts.
        before = tail[:start]
        if not _SCALES.search(before) and not re.search(r"(?i)(?:^|[\s_])(?:[^\W\d]?[WJ]h?|lm)/$", before):
            candidates.append(tail[start:])
    for text in candidates:
        # A name has no room for a slash, so w_m2 and wm2 stand for W/m^2.
        text = re.sub(r"(?i)(?<=[wjh])[_ ]?(c?m2)$", r"/\1", text.strip())
        try:
            unit = units.parse_unit(text, trust_case=name != name.upper())
        except AmbiguousUnitError:
            raise
        except InputError:
            continue
        if unit.kind in ("time", "energy", "power", "irradiance", "irradiation"):
            return unit
    return None


def kind_in(name: str) -> str | None:
    """The kind of the unit in a name, which is known even where its prefix is in doubt."""
    try:
        unit = unit_in(name)
    except AmbiguousUnitError:
        try:
            unit = unit_in("x " + re.sub(r"(?i)(?<![a-z])[mp](?=[wjs])", "", name))
        except AmbiguousUnitError:
            return None
    return None if unit is None else unit.kind
