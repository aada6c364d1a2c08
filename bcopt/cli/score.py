"""bcopt score"""

from pathlib import Path
from typing import Annotated, Any

import typer

from bcopt.cli import common, outputs
from bcopt.io import logs
from bcopt.io.progress import Progress
from bcopt.io.terminal import note
from bcopt.model.errors import InputError


def _quantity(meaning: str) -> Any:
    return typer.Option(metavar="AMOUNT", help=meaning)


def _measured(name: str, text: str, kind: str) -> float:
    try:
        return float(text)
    except ValueError:
        from bcopt.io import units

        return units.measure(name, text, kind)[0]


def score(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help=".npz or .mat with powers, energies and perhaps gains, as episodes × slots."
        ),
    ],
    battery: Annotated[str | None, _quantity('The capacity: joules, or with its unit, as "5 mJ".')] = None,
    order: Annotated[str | None, typer.Option(help="store-first (default), use-first or next-slot.")] = None,
    initial_charge: Annotated[str | None, _quantity("In store before the first slot.")] = None,
    final_charge: Annotated[str | None, _quantity("To be left after the last slot.")] = None,
    peak_power: Annotated[str | None, _quantity("The most that may be radiated.")] = None,
    circuit_power: Annotated[str | None, _quantity("Drawn in any slot that radiates.")] = None,
    slot: Annotated[str | None, _quantity("A slot's length; 1 s by default.")] = None,
    bandwidth: Annotated[str | None, _quantity("1 Hz by default.")] = None,
    noise_power: Annotated[str | None, _quantity("1 W by default.")] = None,
    array: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=NAME", help="Take a key from an array of another name: powers=actions."),
    ] = None,
    tolerance: Annotated[float, typer.Option(help="Relative, for feasibility.")] = 1e-6,
    prove: Annotated[bool, typer.Option("--prove", help="Send each episode through verify.")] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the scores: .png, .svg or .pdf.")
    ] = None,
    as_json: common.JsonOption = False,
) -> None:
    """Score a policy's logged episodes against the optimum.

    Each setting may also stand in the file, under the name that bcopt.score gives it. An option overrides it.
    The exit code is 1 if an episode is infeasible.
    """
    from bcopt import scoring

    amounts = [
        ("battery", battery, "energy"), ("initial_charge", initial_charge, "energy"),
        ("final_charge", final_charge, "energy"), ("peak_power", peak_power, "power"),
        ("circuit_power", circuit_power, "power"), ("slot", slot, "time"),
        ("bandwidth", bandwidth, "frequency"), ("noise_power", noise_power, "power"),
    ]  # fmt: skip
    with common.reporting_errors(as_json):
        outputs.prepare(plot)
        given: dict[str, Any] = {
            name: _measured(name, text, kind) for name, text, kind in amounts if text is not None
        }
        with outputs.reading(file):
            keys, notes = logs.read(file, array or [])
        for text in notes:
            note(f"{file}: {text}")
        keys |= given | ({} if order is None else {"order": order})
        try:
            with Progress("Scoring", len(keys["powers"]) if keys["powers"].ndim > 1 else 1) as bar:
                result = scoring.score(
                    **keys, tolerance=tolerance, prove=prove, progress=lambda done: bar.advance(steps=done)
                )
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
        if plot is not None:
            with Progress(f"Drawing {plot}"):
                from bcopt.io import figures
                from bcopt.plot import scores

                figures.save(scores(result), plot)
    if as_json:
        common.emit(result.to_document())
    else:
        common.say(repr(result))
    is_open = result.proved is not None and not result.proved.all()
    verdict = "disagree" if not result.feasible.all() else "inconclusive" if is_open else "agree"
    raise typer.Exit(common.VERDICT_EXITS[verdict])
