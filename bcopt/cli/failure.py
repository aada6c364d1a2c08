"""Exit code 4: bcopt itself failed, so that nobody's solver is blamed."""

import errno
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

import typer

from bcopt.io import documents
from bcopt.io.terminal import one_line, warn
from bcopt.model.errors import BcoptError

EXIT_CODE = 4
INTERRUPTED = 130
TRACEBACK = "BCOPT_TRACEBACK"
_OF_THE_MACHINE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EPIPE, errno.ENOMEM)


def is_the_machines(error: BaseException | None) -> bool:
    """Whether a full disk or the like is behind an error, so that no other input would have cured it."""
    while isinstance(error, BcoptError):
        error = error.__context__
    return isinstance(error, OSError) and error.errno in _OF_THE_MACHINE


def is_usage_error(error: BaseException) -> bool:
    """Their class is click's in some versions of typer, and private in others."""
    return hasattr(error, "format_message")


def _described(error: BaseException) -> str:
    if isinstance(error, BcoptError):
        return str(error)
    if isinstance(error, OSError) and is_the_machines(error):
        return f"{error.filename or 'input or output'}: {error.strerror}"
    if isinstance(error, MemoryError):
        return f"out of memory: {error}".rstrip(": ")
    return f"{type(error).__name__}: {error}".rstrip(": ")[:500]


def end(error: BaseException, *, as_json: bool, in_full: bool = False) -> NoReturn:
    """Report a failure and exit. Either stream may be what has failed."""
    message = _described(error)
    with suppress(Exception):
        hint = "" if is_the_machines(error) else " (bcopt --traceback COMMAND shows where)"
        if in_full or os.environ.get(TRACEBACK, "") not in ("", "0"):
            warn("".join(traceback.format_exception(error)).rstrip())
            hint = ""
        warn(one_line(f"bcopt: failed: {message}{hint}"))
    with suppress(Exception):
        if as_json:
            print(documents.dumps({"status": "error", "message": message}))
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except Exception:  # Python would try again as it exits, complain, and change the exit code
            with suppress(Exception):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    sys.exit(EXIT_CODE)


@contextmanager
def contained(*, as_json: bool = False, in_full: bool = False) -> Iterator[None]:
    """Turn what nothing else has handled into one line and an exit code. Python and click would give 1."""
    try:
        yield
    except (SystemExit, typer.Exit):
        raise
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except BaseException as error:  # a panic in a library written in Rust is no Exception
        if is_usage_error(error):
            raise
        end(error, as_json=as_json, in_full=in_full)
