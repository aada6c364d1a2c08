"""Recomputes everything from the data, and trusts no method."""
