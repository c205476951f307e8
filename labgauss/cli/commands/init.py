"""labgauss init"""

from pathlib import Path
from typing import Annotated

import typer

_TEMPLATES = "Such as ladder-dazzler or floquet-compressor. An unknown name lists them all."


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE")] = Path("lab.toml"),
    template: Annotated[str, typer.Option(metavar="NAME", help=_TEMPLATES)] = "pulse-train-dg645",
) -> None:
    """Write a commented bench file to start from, by default lab.toml."""
    from labgauss.api.benches import init

    path = init(file, template=template)
    print(f"Wrote {path}. Fill in each <placeholder>, then run: labgauss check --bench {path}")
