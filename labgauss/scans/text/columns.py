"""The rows of a table, turned into its columns."""

from collections.abc import Sequence

import numpy as np

from labgauss.physics.arrays import Integers
from labgauss.scans.tables import Column, column_of, stack
from labgauss.scans.text.cells import Cell, evident_mark, parse_cells, settle_mark
from labgauss.scans.text.rows import Dialect, Row


def columns_of(body: Sequence[Row], width: int, dialect: Dialect) -> tuple[list[Column], list[str]]:
    """The columns, as yet without names, and any doubt about their decimal mark."""
    cells = [
        [row.cells[position] if position < len(row.cells) else "" for row in body]
        for position in range(width)
    ]
    evident = [dialect.decimal or evident_mark(column) for column in cells]
    shown = next(filter(None, evident), None)
    columns, doubts = [], []
    for position, mark in enumerate(evident):
        if mark is None:
            points_only = dialect.separator == "," and "," not in "".join(map(str, cells[position]))
            elsewhere = "." if points_only else shown
            mark, doubt = settle_mark(cells[position], [row.line for row in body], elsewhere)
            doubts += doubt
        columns.append(_column(body, cells[position], position, mark))
    return columns, doubts


def _column(body: Sequence[Row], cells: Sequence[Cell], position: int, mark: str) -> Column:
    parts = []
    start = 0
    for index, row in enumerate(body):
        if row.bulk is None:
            continue
        parts.append(parse_cells(cells[start:index], mark))
        start = index + 1
        if position >= len(row.shape):
            parts.append(Column(None, np.full(row.count, np.nan)))
        elif (series := row.bulk[position]).dtype.kind in "if":
            parts.append(column_of(None, series.to_numpy()))
        else:
            codes, distinct = series.fillna("").factorize()
            parts.append(parse_cells([str(c).strip() for c in distinct.tolist()], mark).take(codes))
    return stack([*parts, parse_cells(cells[start:], mark)])


def line_numbers(body: Sequence[Row]) -> Integers | range:
    """The line of each row."""
    if all(row.bulk is None for row in body):
        return np.array([row.line for row in body])
    last = body[-1]
    first, count = body[0].line, sum(row.count for row in body)
    if last.line + (0 if last.bulk is None else last.bulk.index[-1]) - first + 1 == count:
        return range(first, first + count)  # no line was skipped, so a long file needs no array
    return np.concatenate(
        [[row.line] if row.bulk is None else row.bulk.index.to_numpy() + row.line for row in body]
    )
