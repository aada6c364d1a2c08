"""TOML text to plain Python values."""

import re
import tomllib
from typing import Any

from bcopt.io.text import place
from bcopt.model.errors import InputError
from bcopt.model.limits import MAX_NESTING

_STRUCTURE = re.compile(
    r'''[\[\]{}]|\#[^\n]*+|"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]++|\\.)*+"?'''
    r"""|'''(?:[^']++|'(?!''))*+'{0,5}|'[^'\n]*+'?""",
    re.DOTALL,
)
# tomllib takes quadratic time over a key of many parts.
_LONG_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MAX_NESTING}}}"""
)


def parse(text: str) -> dict[str, Any]:
    """The table in a TOML text."""
    _check_nesting(text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}{_advice(text, str(error))}") from None
    except (ValueError, RecursionError):
        raise InputError("not valid TOML: a number or a value is far too long") from None


def _check_nesting(text: str) -> None:
    too_deep = _LONG_KEY.search(text)
    depth = 0
    for token in _STRUCTURE.finditer(text):
        depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
        if depth > MAX_NESTING:
            too_deep = token
            break
    if too_deep:
        raise InputError(f"{place(text, too_deep.start())}: nesting passes the limit of {MAX_NESTING}")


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
