"""Picks cases by id and by tag."""

from collections.abc import Iterable
from fnmatch import fnmatchcase

from bcopt.model import _fields
from bcopt.model.errors import InputError
from bcopt.suites.corpus.case import Case


def _listed(words: Iterable[str]) -> list[str]:
    return [words] if isinstance(words, str) else list(words)


def _has(case: Case, demand: str) -> bool:
    """Whether the case meets "a", "a,b" (either) or "not:a"."""
    return any((tag.removeprefix("not:") in case.tags) != tag.startswith("not:") for tag in demand.split(","))


def select(cases: Iterable[Case], *, ids: Iterable[str] = (), tags: Iterable[str] = ()) -> list[Case]:
    """The cases that match any of `ids`, which may be glob patterns, and every one of `tags`.

    A tag written "a,b" asks for either, and "not:a" for its absence. An id or a tag that no case has is an
    InputError, and so is a choice that leaves nothing: a misspelling must not make a test pass.
    """
    cases, ids, tags = list(cases), _listed(ids), _listed(tags)
    known_ids, known_tags = [case.id for case in cases], sorted({tag for case in cases for tag in case.tags})
    for pattern in ids:
        if not any(fnmatchcase(name, pattern) for name in known_ids):
            raise InputError(
                f"no case matches {_fields.quote(pattern)}; {_fields.nearest(pattern, known_ids)}"
            )
    for tag in (tag.removeprefix("not:") for demand in tags for tag in demand.split(",")):
        if tag not in known_tags:
            raise InputError(f"no case has the tag {_fields.quote(tag)}; {_fields.nearest(tag, known_tags)}")
    chosen = [
        case
        for case in cases
        if (not ids or any(fnmatchcase(case.id, pattern) for pattern in ids))
        and all(_has(case, demand) for demand in tags)
    ]
    if cases and not chosen:
        named = "of those ids " if ids else ""
        raise InputError(f"no case {named}has all of the tags {', '.join(map(_fields.quote, tags))}")
    return chosen
