"""`labgauss resume`."""

from pathlib import Path
from typing import Annotated

import typer

import labgauss
from labgauss.cli import options
from labgauss.cli.results import watch


def command(
    run: Annotated[Path, typer.Argument(help="The run folder.")],
    bench: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The run's bench file, if it has moved.")
    ] = None,
    script: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The run's script, if it has moved.")
    ] = None,
    pace: options.Pace = 0.0,
    as_json: options.Json = False,
) -> int:
    """Go on with a run that was stopped or killed."""
    return watch(
        run.name,
        lambda progress: labgauss.resume(
            run, bench=bench, script=script, pace=pace, progress=progress
        ),
        as_json,
    )
