"""The slowest tests take a fixed part of the cases, and with HYPOTHESIS_PROFILE=thorough all of them."""

import os
import zlib


def sampled(cases, one_in):
    """By the id, so that a new case changes nothing for the others."""
    if os.environ.get("HYPOTHESIS_PROFILE") == "thorough":
        return list(cases)
    return [case for case in cases if zlib.crc32(case.id.encode()) % one_in == 0]
