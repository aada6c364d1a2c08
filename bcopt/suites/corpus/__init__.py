"""Folders of cases: the reference corpus, or a user's own in the same form."""

from bcopt.suites.corpus.selection import select
from bcopt.suites.corpus.store import load_cases

__all__ = ["load_cases", "select"]
