"""Long stretches of like lines, left to pandas wherever it reads them as the slow way would."""

import io
import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from labgauss.scans.text.cells import NUMBER, SPACES, Cell

if TYPE_CHECKING:
    import pandas as pd

_LINE_START = re.compile(rb"\n(?![\r\n])")


def spans(data: bytes, start: int, stop: int, size: int) -> Iterator[tuple[int, int]]:
    """Stretches of whole lines, each of about `size` bytes. None begins with an empty line."""
    while start < stop:
        match = _LINE_START.search(data, start + size, stop)
        end = match.end() if match else stop
        yield start, end
        start = end


def parse_bulk(piece: bytes, separator: str, mark: str | None) -> "pd.DataFrame | None":
    """A row for each line, unless the piece has something that pandas would read otherwise."""
    import pandas as pd

    unsafe = b"\0#" + b";" * (separator != ";") + b".," * (mark is None)
    if any(letter in piece for letter in unsafe):
        return None
    quoted = b'"' in piece
    try:
        frame = pd.read_csv(
            io.BytesIO(piece),
            sep=r"\s+" if separator == SPACES else separator,
            decimal=mark or ".",
            header=None,
            keep_default_na=False,
            na_values=[""],
            skip_blank_lines=False,
            skipinitialspace=quoted,
            low_memory=False,
        )
    except (ValueError, OverflowError):
        return None
    # A stray quote swallows the lines up to the next one.
    return None if quoted and len(frame) != piece.count(b"\n") else frame


def whole_rows(
    frame: "pd.DataFrame", first: Sequence[Cell], shape: str, separator: str
) -> "pd.DataFrame | None":
    """The frame without its empty lines, if a column of numbers shows every other to be a row."""
    if len(frame.columns) != len(shape):
        return None
    expected = [position for position, kind in enumerate(shape) if kind == NUMBER]
    numeric = [position for position in expected if frame[position].dtype.kind in "if"]
    if not all(str(first[at])[-1].isdigit() for at in expected if at not in numeric):
        return None  # units in the cells must be compared over the whole column
    if not _has_full_column(frame, numeric):
        frame = frame.dropna(how="all")
        if not _has_full_column(frame, numeric):
            return None
    return None if separator == SPACES and frame[len(shape) - 1].hasnans else frame


def _has_full_column(frame: "pd.DataFrame", positions: Sequence[int]) -> bool:
    return any(not np.isnan(frame[position].to_numpy()).any() for position in positions)
