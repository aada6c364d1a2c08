"""The irradiance of a solar format as pvlib reads it.

pvlib gives no line numbers, and cannot read a file that was cut short or saved again from a spreadsheet. So
our own parser always reads the file too, and where both can, they must agree.
"""

import tempfile
import warnings
from collections.abc import Callable
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np

from bcopt.io.text import decode
from bcopt.model._fields import Floats
from bcopt.model.errors import InputError
from bcopt.traces.layout import Layout
from bcopt.traces.options import Options
from bcopt.traces.wording import Ints

# By the first word of a layout's name. Each takes pvlib.iotools, a path, and the file's name of the column.
_READERS: dict[str, Callable[[Any, str, str], Any]] = {
    "TMY3": lambda io, path, name: io.read_tmy3(path, map_variables=False)[0][name],
    "TMY2": lambda io, path, _: io.read_tmy2(path)[0]["GHI"],
    "EPW": lambda io, path, _: io.read_epw(path)[0]["ghi"],
    "NSRDB": lambda io, path, name: io.read_nsrdb_psm4(path, map_variables=False)[0][name],
    "PVGIS": lambda io, path, name: _pvgis(io, path, name),
    "MIDC": lambda io, path, name: io.read_midc(path, raw_data=_is_raw(path))[name],
    "SURFRAD": lambda io, path, _: io.read_surfrad(path)[0]["ghi"],
    "CAMS": lambda io, path, name: io.read_cams(_Ending(path), integrated=True, map_variables=False)[0][name],
}


class _Ending(StringIO):
    """A file's text that fails when read past its end. Some readers seek a missing header for ever."""

    def __init__(self, path: str) -> None:
        super().__init__(Path(path).read_text(encoding="ascii"))

    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        if line := super().readline(size):
            return line
        raise EOFError

    def __next__(self) -> str:  # type: ignore[override]
        if line := super().readline():
            return line
        raise StopIteration


def _is_raw(path: str) -> bool:
    return b"DOY" in Path(path).read_bytes().partition(b"\n")[0]


def _pvgis(io: Any, path: str, name: str) -> Any:
    kind = "json" if Path(path).read_bytes().lstrip().startswith(b"{") else "csv"
    if name == "G(h)":
        return io.read_pvgis_tmy(path, pvgis_format=kind, map_variables=False)[0][name]
    return io.read_pvgis_hourly(_Ending(path), pvgis_format=kind, map_variables=False)[0][name]


def _values(text: str, kind: str, names: list[str]) -> Floats | None:
    """The sum of these columns, or None if pvlib is missing or cannot read this file."""
    try:
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            from pvlib import iotools

            path = Path(folder, "trace")
            path.write_text(text, encoding="ascii", errors="replace")
            return np.sum(
                [_READERS[kind](iotools, str(path), name).to_numpy(float) for name in names], axis=0
            )
    except Exception:  # its readers raise whatever pandas or an index does
        return None


def read(content: bytes, options: Options, layout: Layout, columns: tuple[int, ...]) -> Floats | None:
    """The default column in the file's own unit, where pvlib can read it."""
    kind = layout.name.split()[0]
    if options.column is not None or kind not in _READERS or content.startswith(b"PK\x03\x04"):
        return None
    return _values(decode(content, options.encoding).text, kind, [layout.names[i] for i in columns])


def confirm(theirs: Floats, own: Floats, lines: Ints, notes: list[str]) -> None:
    """Refuse the file if the two readings differ. Missing readings are for our own parser to report."""
    if theirs.shape != own.shape:
        return
    if (differs := abs(theirs - own) > 1e-12 * abs(own)).any():
        raise InputError(
            f"line {lines[np.argmax(differs)]}: pvlib and bcopt read different irradiances there; "
            "if the line is sound, name the column with --column to read it without pvlib"
        )
    notes.append("the irradiance is read through pvlib too, and is the same")
