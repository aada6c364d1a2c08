"""Tests a program in any language against the proved optimum. docs/conformance.md has the protocol."""
