"""Certificates: the trusted checker, and the prover that looks for what it accepts."""
