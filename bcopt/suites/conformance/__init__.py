"""Tests a program in any language against the proved optimum.

docs/reference/conformance.md has the protocol.
"""
