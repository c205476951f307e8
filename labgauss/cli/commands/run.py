"""`labgauss run`."""

from pathlib import Path
from typing import Annotated

import typer

import labgauss
from labgauss.cli import options
from labgauss.cli.results import show, watch


def command(
    script: Annotated[Path, typer.Argument(help="A Python file that defines protocol(setup).")],
    number: Annotated[
        str | None, typer.Option(metavar="N", help="In place of the script's NUMBER.")
    ] = None,
    bench: options.Bench = None,
    overrides: options.Set = None,
    seed: options.Seed = None,
    out: options.Out = None,
    solver: options.Solver = "weak-field",
    emulate: options.Emulate = False,
    force: options.Force = False,
    pace: options.Pace = 0.0,
    as_json: options.Json = False,
) -> int:
    """Run a protocol script of your own."""
    return watch(
        script.name,
        lambda progress: labgauss.run(
            script,
            number=number,
            bench=bench,
            set=options.assignments(overrides),
            seed=seed,
            out=out,
            solver=solver,
            emulate=emulate,
            force=force,
            pace=pace,
            progress=progress,
        ),
        show,
        as_json,
    )
