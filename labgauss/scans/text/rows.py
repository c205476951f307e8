"""Lines of text split into cells."""

import csv
import os
import re
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from labgauss.scans.limits import LIMITS, check_limit
from labgauss.scans.text.bulk import parse_bulk, spans, whole_rows
from labgauss.scans.text.cells import BLANK, NUMBER, SPACES, TEXT, Cell, evident_mark, kind_of

if TYPE_CHECKING:
    import pandas as pd

COMMENT = re.compile(
    r"\s*(?:#(?!N/A|[A-Z/0]+[!?]|#+(?:[,;\t]|$))|%(?![,;\t])|!|//|;(?= *[A-Za-z][^;]*$))"
)

_REMARK = re.compile(r"(?<=\d)\s+#\s.*")
_SPACED_CELL = re.compile(r'"([^"]*)"|([^ \t]+)')
_EDGE = 2_048  # bytes at each end of a file, where its headings and footers are
_SMALL_FILE = 250_000
_SMALLEST_BULK = 8_192
_LARGEST_BULK = 2**21
_STRIDE = 1009
_HEADING_LINES = 1000  # they are not counted against the limit on rows


@dataclass(frozen=True, slots=True, eq=False)
class Row:
    """One line, or the first of a stretch of like lines, which `bulk` then holds in full."""

    line: int
    cells: Sequence[Cell]
    shape: str  # a letter for the kind of each cell; empty for a comment or an empty line
    text: str = ""
    bulk: "pd.DataFrame | None" = None

    @property
    def count(self) -> int:
        """How many rows this stands for."""
        return 1 if self.bulk is None else len(self.bulk)


@dataclass(frozen=True)
class Dialect:
    """How the rows were written. A sheet has no separator."""

    separator: str | None = None
    decimal: str | None = None
    open_line: int | None = None  # the last line, if it has no line end


def row_of(line: int, cells: Sequence[Cell], text: str = "") -> Row:
    """The row with these cells."""
    shape = "".join(map(kind_of, cells))
    skipped = not shape.strip(BLANK) or (
        shape[0] != NUMBER and COMMENT.match(text or f"{cells[0]}")
    )
    return Row(line, cells, "" if skipped else shape, text)


def split(text: str, separator: str) -> list[str]:
    """The cells of one line."""
    if "#" in text and text.lstrip(" \t+-.")[:1].isdigit():
        text = _REMARK.sub("", text)
    if separator == SPACES:
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(text.rstrip(";"))]
    cells = text.split(separator)
    if '"' in text and len(text) < csv.field_size_limit():
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        if len(cells) == 1:  # a spreadsheet that took each line for one cell has quoted it whole
            cells = cells[0].split(separator)
    cells[-1] = cells[-1].rstrip("; ")
    return [cell.strip() for cell in cells]


def _sample(data: bytes) -> list[str]:
    """Lines with digits from all over the file, half of them with two numbers side by side."""
    if len(data) > _SMALL_FILE:
        starts = [*range(0, len(data), len(data) // 8), len(data) - _EDGE]
        windows = (data[at : at + _SMALL_FILE].split(b"\n", 5)[1:-1] for at in starts)
        data = b"\n".join(line for window in windows for line in window) or data
    sample = []
    for pattern in (rb"\d", rb'\d[,;| \t"]{1,40}\D{0,3}\d'):
        lines = [line[:_EDGE] for line in data.splitlines() if not line.startswith(b"# ")]
        lines = [*filter(re.compile(pattern).search, lines)]
        sample += [line.decode(errors="replace") for line in lines[:: len(lines) // 25 + 1]]
    return [text for text in sample if not COMMENT.match(text)]


def find_separator(data: bytes, decimal: str | None = None) -> str:
    """The separator that makes rows of numbers out of the most lines."""
    sample = _sample(data)
    shapes = {
        separator: ["".join(map(kind_of, split(text, separator))) for text in sample]
        for separator in ("\t", ";", "|", SPACES, ",")
    }
    # These three never stand inside a number or a date, so they win wherever they work.
    order = ["\t", ";", "|", *sorted((SPACES, ","), key=lambda s: "".join(shapes[s]).count(TEXT))]
    scores = {
        separator: sum(min(shape.count(NUMBER), 2) ** 2 for shape in found if len(shape) > 1)
        for separator, found in shapes.items()
    }
    best = next(one for one in order if scores[one] >= 0.8 * max(scores.values()))
    gapped = any(BLANK + NUMBER in shape.lstrip(BLANK) for shape in shapes[best])
    if best == "\t" and gapped and _widths(shapes[SPACES]) == 1 < _widths(shapes[best]):
        return SPACES  # as many tabs as it takes to line the columns up
    if best == "," and _is_one_column(data, sample, decimal):
        return "\t"
    return best


def _widths(shapes: Sequence[str]) -> int:
    return len({len(shape) for shape in shapes if TEXT not in shape and shape.count(NUMBER) > 1})


def _is_one_column(data: bytes, sample: Sequence[str], decimal: str | None) -> bool:
    """Whether lines such as 1,05 are single numbers with a decimal comma."""
    lines = [text.strip() for text in sample if "," in text]
    return (
        all(re.fullmatch(r"-?\d+,\d+([eE][-+]?\d+)?", text) for text in lines)
        and (decimal == "," or any(re.search(r",0\d", text) for text in lines))
        and not re.search(rb"[A-Za-z)\]] *,", data[:_EDGE])
    )


def split_rows(data: bytes, separator: str, decimal: str | None = None) -> list[Row]:
    """The rows of a UTF-8 text."""
    if len(data) <= _SMALL_FILE:
        return _plain_rows(data, 1, separator)
    # Counting every line of every file would take a tenth of the time of reading it.
    if 2 * _STRIDE * data[::_STRIDE].count(b"\n") > LIMITS["rows"]:
        check_limit("rows", data.count(b"\n") - _HEADING_LINES)
    sampled = (cell for text in _sample(data) for cell in split(text, separator))
    mark = "." if separator == "," else decimal or evident_mark(sampled)
    head = next(spans(data, 0, len(data), _EDGE))[1]
    tail = max(head, data.rfind(b"\n", 0, len(data) - _EDGE) + 1)
    rows = _plain_rows(data[:head], 1, separator)

    def extend(start: int, stop: int, size: int, line: int) -> int:
        """Add the rows of a stretch, narrowing down on any flaws, and give the next line."""
        stretches = list(spans(data, start, stop, size))
        frames = pool.map(lambda span: parse_bulk(data[slice(*span)], separator, mark), stretches)
        for (start, stop), frame in zip(stretches, frames, strict=True):
            first = _plain_rows(data[start : data.find(b"\n", start) + 1], line, separator)[0]
            above = next((row.shape for row in rows[:-4:-1] if row.shape), None)
            bulk = None
            if frame is not None and first.shape == above:
                bulk = whole_rows(frame, first.cells, first.shape, separator)
            if frame is not None and bulk is not None:
                rows.append(replace(first, bulk=bulk))
                line += len(frame)
            elif size > _SMALLEST_BULK:
                line = extend(start, stop, size // 8, line)
            else:
                rows.extend(_plain_rows(data[start:stop], line, separator))
                line = rows[-1].line + 1
        return line

    with ThreadPoolExecutor(min(8, os.cpu_count() or 1)) as pool:
        line = extend(head, tail, _LARGEST_BULK, len(rows) + 1)
    return rows + _plain_rows(data[tail:], line, separator)


def _plain_rows(data: bytes, first: int, separator: str) -> list[Row]:
    texts = (raw.decode(errors="replace") for raw in data.splitlines())
    return [row_of(line, split(text, separator), text) for line, text in enumerate(texts, first)]
