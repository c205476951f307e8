"""`labgauss factor`."""

from typing import Annotated

import typer

import labgauss
from labgauss.cli import options
from labgauss.cli.results import show, watch

CONTEXT = options.NEGATIVE_NUMBERS


def command(
    number: options.Number,
    scheme: options.Scheme = "pulse-train",
    bench: options.Bench = None,
    overrides: options.Set = None,
    seed: options.Seed = None,
    out: options.Out = None,
    max_trial: options.MaxTrial = None,
    adaptive: options.Adaptive = False,
    error_chance: Annotated[
        float, typer.Option(metavar="P", help="The chance that an adaptive run misreads.")
    ] = 1e-3,
    solver: options.Solver = "weak-field",
    emulate: options.Emulate = False,
    force: options.Force = False,
    pace: options.Pace = 0.0,
    as_json: options.Json = False,
) -> int:
    """Factor N on a bench, by default the simulated one."""
    return watch(
        f"{number} by {scheme}",
        lambda progress: labgauss.factor(
            number,
            scheme,
            bench=bench,
            set=options.assignments(overrides),
            seed=seed,
            out=out,
            max_trial=max_trial,
            adaptive=adaptive,
            error_chance=error_chance,
            solver=solver,
            emulate=emulate,
            force=force,
            pace=pace,
            progress=progress,
        ),
        show,
        as_json,
    )
