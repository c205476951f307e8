"""A pandas DataFrame as a table."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from labgauss.errors import InputError
from labgauss.scans.limits import check_shape
from labgauss.scans.tables import Column, Table, column_of
from labgauss.scans.text.cells import cell_of, evident_mark, parse_cells, settle_mark

if TYPE_CHECKING:
    import pandas as pd


def frame_table(frame: object, decimal: str | None = None) -> Table:
    """The columns of the frame, then its index, unless that only numbers the rows."""
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame()
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"a {type(frame).__name__} is no scan. Give a path or a DataFrame.")
    if frame.empty:
        raise InputError("it is empty.")
    check_shape(*frame.shape)
    series = list(frame.items())
    for level, name in enumerate(frame.index.names):
        index = frame.index.get_level_values(level)
        if name is not None or not index.equals(pd.RangeIndex(len(frame))):
            series.append(
                (
                    "index" if name is None and index.dtype.kind != "f" else name or "",
                    index.to_series(),
                )
            )
    parsed = [_column(str(name) or None, values, decimal) for name, values in series]
    return Table(
        tuple(column for column, _ in parsed),
        warnings=tuple(doubt for _, doubts in parsed for doubt in doubts),
    )


def _column(
    name: str | None, series: "pd.Series[Any]", mark: str | None
) -> tuple[Column, list[str]]:
    if series.dtype.kind in "iuf":
        values = series.to_numpy(float, na_value=np.nan) if series.hasnans else series.to_numpy()
        return column_of(name, values.copy()), []
    cells = [cell_of(value) for value in series.astype(object).where(series.notna(), "")]
    doubts: list[str] = []
    if not (mark := mark or evident_mark(cells)):
        mark, doubts = settle_mark(cells, range(1, len(cells) + 1), None)
    return replace(parse_cells(cells, mark), name=name), doubts
