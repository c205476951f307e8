"""labgauss export: a run as one file for other programs."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Ends in .csv, .xlsx, .h5 or .nxs.")],
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
) -> None:
    """Write a run's points, units and metadata as CSV, an Excel workbook or HDF5."""
    from labgauss.api.files import export

    print(f"Wrote {export(run, file, force=force)}")
