"""Grids of the formats that have no delimiter."""

import re
from collections.abc import Iterator

from bcopt.io import documents
from bcopt.model.errors import InputError
from bcopt.traces.grid import Grid, Row, make_grid, text_grid
from bcopt.traces.options import Options

_TMY2_ROW = re.compile(r"^ ?\d{20}[A-I?]\d{5}[A-I?]\d{5}[A-I?]\d", re.MULTILINE)
TMY2_FIELDS = {
    "year": (0, 2), "month": (2, 4), "day": (4, 6), "hour": (6, 8),
    "ETR": (8, 12), "ETRN": (12, 16), "GHI": (16, 20), "DNI": (22, 26), "DHI": (28, 32),
}  # fmt: skip


def special_grid(text: str, options: Options) -> Grid | None:
    """The grid of a format whose cells are not delimited: TMY2, or records in JSON."""
    if _TMY2_ROW.search(text[:2000]):
        lines = text_grid(text, Options(delimiter="\n", skip=options.skip))

        def fields() -> Iterator[Row]:
            yield 0, list(TMY2_FIELDS)
            for number, cells in lines.rows():
                line = "".join(cells).strip()
                if line[:8].isdigit():
                    yield number, [line[a:b] if len(line) >= b else "" for a, b in TMY2_FIELDS.values()]
                else:
                    yield number, cells

        return make_grid(fields, "TMY2")
    return _records(text) if re.match(r'\s*+(?:\[\s*+)?\{\s*+"', text) else None


def _records(text: str) -> Grid:
    """The JSON of PVGIS, or a bare list of records such as pandas writes."""
    records = documents.parse(text)
    if isinstance(records, dict) and isinstance(outputs := records.get("outputs"), dict):
        records = outputs.get("hourly") or outputs.get("tmy_hourly")
    if not (records and isinstance(records, list) and all(isinstance(record, dict) for record in records)):
        raise InputError("this is JSON, but neither a list of records nor the hourly data of PVGIS")
    names = list(records[0])

    def cell(value: object) -> str:
        return " ".join(str(value).encode("utf-8", "replace").decode().replace("\0", " ").split())

    def rows() -> Iterator[Row]:
        yield 0, list(map(cell, names))
        for number, record in enumerate(records, 1):
            yield number, [cell(record.get(name)) for name in names]

    return make_grid(rows, "JSON file, whose records count as lines")
