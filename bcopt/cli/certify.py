"""bcopt certify"""

from pathlib import Path
from typing import Annotated

import typer

from bcopt.cli import common, outputs
from bcopt.io import documents
from bcopt.io.problems import load
from bcopt.model.certificate import WELL_CONDITIONED, Certificate


def proof_lines(certificate: Certificate) -> list[str]:
    if certificate.status == "infeasible":
        return ["Proved: no schedule delivers the bits, however long it takes"]
    lines = [
        f"Proved: {certificate.lower!r} s <= T <= {certificate.upper!r} s (width {certificate.width:.1e})"
    ]
    if (factor := certificate.conditioning or 0.0) > WELL_CONDITIONED:
        lines.append(f"  Ill-conditioned: a relative change in the bits moves T {factor:.2g} times as much")
    return lines


def certify(
    source: common.ProblemArgument,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Save the certificate.")
    ] = None,
    as_json: common.JsonOption = False,
) -> None:
    """Prove that the optimum lies in [lower, upper], or that there is none."""
    from bcopt.proof import prover

    with common.reporting_errors(as_json):
        certificate = prover.certify(load(source))
        if output is not None:
            outputs.save(output, documents.dumps(certificate.to_document()) + "\n")
    if as_json:
        common.emit(certificate.to_document())
    else:
        common.say("\n".join(proof_lines(certificate)))
        common.say(f"Saved to {output}" if output else "For the witnesses, add --json or --output FILE.")
