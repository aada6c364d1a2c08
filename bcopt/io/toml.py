"""TOML text to plain Python values."""

import re
import tomllib
from typing import Any

from bcopt.io.text import place
from bcopt.model.errors import InputError
from bcopt.model.limits import MAX_EVENTS, MAX_NESTING

# Everything up to the next bracket that is in no string and no comment, and that bracket.
_UP_TO_A_BRACKET = re.compile(
    r'''(?:[^\[\]{}\#"']++|\#[^\n]*+|"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]++|\\.)*+"?'''
    r"""|'''(?:[^']++|'(?!''))*+'{0,5}|'[^'\n]*+'?)*+([\[\]{}]|\Z)""",
    re.DOTALL,
)
_COMMENT = re.compile(r"#.*")
# tomllib takes quadratic time over a key of many parts.
_LONG_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MAX_NESTING}}}"""
)


def parse(text: str) -> dict[str, Any]:
    """The table in a TOML text."""
    _check_limits(text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}{_advice(text, str(error))}") from None
    except (ValueError, RecursionError):
        raise InputError("not valid TOML: a number or a value is far too long") from None


def _check_limits(text: str) -> None:
    """Before parsing, since tomllib would take a minute over a list that is too long."""
    too_deep, depth = f"nesting passes the limit of {MAX_NESTING}", 0
    for stretch in _UP_TO_A_BRACKET.finditer(text):
        start, end = stretch.span()
        if depth > 0 and end - start > MAX_EVENTS and (entries := _entries(text, start, end)) > MAX_EVENTS:
            raise InputError(
                f"{place(text, start - 1)}: this list has {entries:,} entries; the limit is {MAX_EVENTS:,}"
            )
        depth += (stretch[1] in ("[", "{")) - (stretch[1] in ("]", "}"))
        if depth > MAX_NESTING:
            raise InputError(f"{place(text, stretch.start(1))}: {too_deep}")
    if long_key := _LONG_KEY.search(text):
        raise InputError(f"{place(text, long_key.start())}: {too_deep}")


def _entries(text: str, start: int, end: int) -> int:
    """How many entries a flat list has, by its commas. One may follow the last entry."""
    entries = _COMMENT.sub("", text[start : end - 1]).rstrip()
    return entries.count(",") + (not entries.endswith(","))


def _advice(text: str, message: str) -> str:
    """The likely slip on the line that tomllib names."""
    found = re.search(r"at line (\d+)", message)
    line = text.split("\n", int(found[1]))[int(found[1]) - 1] if found else text.rpartition("\n")[2]
    line = line[:1000].partition("#")[0]
    if "overwrite" in message or "twice" in message:
        return "; a key appears twice"
    if line.startswith("```"):
        return "; remove the Markdown fence (```) around it"
    if re.search("[“”„‘’]", line):
        return '; use straight quotes (")'
    if "\\" in line:
        return "; write a Windows path with / or in single quotes"
    if "\xa0" in line:
        return "; the line holds a no-break space"
    if re.search(r"[=,\[]\s*-?[\d.]+ *[A-DF-Za-df-zµμ%]", line):
        return '; a number with a unit goes in quotes, as in "100 kHz"'
    if re.search(r"=\s*-?\d+,\d+\s*$", line):
        return "; write decimals with a point"
    return ""
