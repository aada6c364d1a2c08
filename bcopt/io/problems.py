"""Problems from files and from the reference cases."""

from pathlib import Path

from bcopt import _fields
from bcopt.errors import InputError
from bcopt.io import documents
from bcopt.io.bundled import case_files
from bcopt.io.files import PathLike, read_bytes
from bcopt.problem import Problem


def parse_problem(content: bytes, folder: Path | None = None) -> Problem:
    """The problem in a problem file or a case file. Files that it names are relative to `folder`."""
    document = documents.parse(content)
    if isinstance(document, dict) and document.get("format") == "bcopt-case/1":
        document = document.get("problem")
    return Problem.from_document(document)


def load(source: PathLike) -> Problem:
    """The problem in a file, on standard input ("-"), or in the reference case of that name."""
    path = source
    if source != "-" and not Path(source).is_file():
        cases = case_files()
        if str(source) in cases:
            path = cases[str(source)]
        elif not Path(source).exists():
            raise InputError(
                f"{source}: no such file or reference case; {_fields.nearest(str(source), cases)}"
            )
    content = read_bytes(path)
    try:
        return parse_problem(content, Path(path).parent)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
