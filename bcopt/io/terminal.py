"""Text for a terminal or a log, in which what others wrote stays text."""

import re
import sys

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """`text` with the characters that would steer a terminal spelt out."""
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def one_line(text: str) -> str:
    """The same with the newlines too, so that a quoted message cannot pass for a line of ours."""
    return printable(text).replace("\n", "\\n")


def warn(text: str) -> None:
    """Plain text on standard error."""
    print(printable(text), file=sys.stderr, flush=True)


def note(text: str) -> None:
    warn(one_line(f"bcopt: note: {text}"))
