"""The problems of a campaign: numbered random ones, or the files in a folder."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from bcopt.io import documents
from bcopt.io.files import read_bytes
from bcopt.io.problems import parse_problem
from bcopt.model.errors import BcoptError, InputError
from bcopt.model.problem import Problem
from bcopt.suites.campaign.settings import Settings
from bcopt.suites.campaign.store import Store
from bcopt.suites.corpus.case import FORMAT as CASE_FORMAT

_OTHER_FORMATS = ("bcopt-schedule/", "bcopt-certificate/", "bcopt-check/", "bcopt-campaign")


def numbered(settings: Settings, count: int) -> Iterator[tuple[str, str, int]]:
    """Each random problem's id, family and index. The families take turns, so a larger count only adds."""
    for number in range(count):
        index, turn = divmod(number, len(settings.families))
        yield f"{settings.families[turn]}-{index}", settings.families[turn], index


def count_reaching(settings: Settings, name: str) -> int:
    """The least count that includes the random problem of this id; 0 if none does."""
    family, _, index = name.rpartition("-")
    if family not in settings.families or not (index.isdecimal() and len(index) < 20):
        return 0
    return int(index) * len(settings.families) + settings.families.index(family) + 1


def files_in(folder: Path) -> list[str]:
    """The JSON and TOML files at any depth, but for hidden ones and the results of campaigns."""

    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot list it: {error.strerror}")

    found = []
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [
            name for name in folders if name[0] != "." and not Store(Path(parent, name)).holds_campaign()
        ]
        found += [
            Path(parent, name).relative_to(folder).as_posix()
            for name in names
            if name[0] != "." and name.lower().endswith((".json", ".toml"))
        ]
    if not found:
        raise InputError(f"{folder} holds no .json or .toml file")
    return sorted(found)


def read(path: Path, note: Callable[[str], None] | None = None) -> Problem | str | None:
    """The file's problem, or why it is invalid, or None if it does not claim to hold a valid problem.

    `note` is told what the reader assumed.
    """

    def divert(entry: logging.LogRecord) -> bool:
        if note is not None:
            note(f"{path}: {entry.getMessage().removeprefix('bcopt: note: ')}")
        return False

    content, logger = b"", logging.getLogger("bcopt")
    logger.addFilter(divert)
    try:
        if path.exists() and not path.is_file():  # reading a pipe could take for ever
            return "it is not a regular file"
        content = read_bytes(path)
        return parse_problem(content, path.parent)
    except BcoptError as error:
        return None if _is_something_else(content) else str(error).removeprefix(f"{path}: ")
    except Exception as error:  # one file must not end the campaign
        return f"reading it raised {type(error).__name__}: {error}"
    finally:
        logger.removeFilter(divert)


def _is_something_else(content: bytes) -> bool:
    """Whether this is another of bcopt's documents, or a case that is invalid on purpose."""
    with suppress(InputError, TypeError, KeyError, AttributeError):
        document = documents.parse(content)
        if document["format"] == CASE_FORMAT:
            return bool(document["expected"]["status"] == "invalid")
        return document["format"].startswith(_OTHER_FORMATS)
    return False
