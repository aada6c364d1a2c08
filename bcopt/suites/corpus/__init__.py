"""Folders of cases: the reference corpus, or a user's own in the same form."""

from bcopt.suites.corpus.selection import choose, select, within
from bcopt.suites.corpus.store import load_cases

__all__ = ["choose", "load_cases", "select", "within"]
