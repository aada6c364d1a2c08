"""The classes that a result falls in."""

import bisect

from bcopt.model.certificate import WELL_CONDITIONED
from bcopt.suites.campaign.record import Record

KINDS = ("base", "extensions")
CONDITIONINGS = ("well", "ill", "infeasible", "no proof")
SNR_BANDS = (
    "below 1e-6", "1e-6 to 1e-3", "1e-3 to 1", "1 to 1e3", "1e3 to 1e6", "1e6 to 1e9",
    "1e9 and above", "none",
)  # fmt: skip
_SNR_EDGES = (1e-6, 1e-3, 1.0, 1e3, 1e6, 1e9)


def kind(record: Record) -> str | None:
    """The kind "base" is the paper's problem. None if the problem could not be read or generated."""
    if record["extensions"] is None:
        return None
    return "extensions" if record["extensions"] or record["goal"] != "time" else "base"


def conditioning(record: Record) -> str:
    proof = record["proof"]
    if proof is None:
        return "no proof"
    if proof["status"] == "infeasible":
        return "infeasible"
    if proof["conditioning"] is None:  # it is beyond a float, unless there is nothing to send
        return "well" if proof.get("upper") == 0 else "ill"
    return "well" if proof["conditioning"] <= WELL_CONDITIONED else "ill"


def snr_band(record: Record) -> str:
    return "none" if record["snr"] is None else SNR_BANDS[bisect.bisect(_SNR_EDGES, record["snr"])]
