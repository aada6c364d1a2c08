"""JSON text to and from plain Python values."""

import json
from typing import Any

from bcopt.errors import InputError
from bcopt.io.files import PathLike, read_bytes


def parse(content: bytes | str) -> Any:
    """The value in a JSON text."""
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON: {error}") from None


def read(path: PathLike) -> Any:
    """The value in a JSON file, or on standard input for "-"."""
    content = read_bytes(path)
    try:
        return parse(content)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def dumps(document: Any) -> str:
    """One line of ASCII JSON whose floats round-trip. NaN and infinity are never written."""
    return json.dumps(document, allow_nan=False)
