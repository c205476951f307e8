"""The file formats, each known by its content."""

from dataclasses import dataclass
from pathlib import Path

from labgauss.scans.formats.frames import frame_table
from labgauss.scans.tables import Table


@dataclass(frozen=True)
class Contents:
    """All that a file holds."""

    format: str
    tables: tuple[Table, ...]


def read_file(path: Path, decimal: str | None = None, encoding: str | None = None) -> Contents:
    """Read every table in a file."""
    import pandas as pd

    frame = pd.read_csv(path, comment="#", decimal=decimal or ".", encoding=encoding)
    return Contents("text", (frame_table(frame),))
