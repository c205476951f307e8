"""Where the tables of numbers stand among titles, preambles and footers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

from labgauss.scans.names import names_an_axis
from labgauss.scans.text.cells import BLANK, MISSING, NUMBER, TEXT
from labgauss.scans.text.rows import Row

_STRAY_LINES = 3  # more lines of text than this in a row end a table


@dataclass(frozen=True)
class Pattern:
    """The shape of a table's typical row, against which other rows are judged."""

    shape: str

    @cached_property
    def numeric(self) -> list[int]:
        """The positions of its numbers."""
        return [position for position, kind in enumerate(self.shape) if kind == NUMBER]

    def _kinds(self, row: Row) -> str:
        padded = row.shape.ljust(len(self.shape), BLANK)
        return "".join(padded[position] for position in self.numeric)

    def touches(self, row: Row) -> bool:
        """Whether the row has a number, or a placeholder for one, where the table has them."""
        kinds = self._kinds(row)
        return NUMBER in kinds or (MISSING in kinds and TEXT not in kinds)

    def fits(self, row: Row) -> bool:
        """Whether the row is surely one of the table's."""
        if row.shape == self.shape:
            return True
        kinds = self._kinds(row)
        if set(kinds) == {NUMBER}:
            return not self.overflows(row)
        begins_well = kinds[0] == NUMBER or (NUMBER in kinds and TEXT not in kinds)
        return begins_well and len(row.shape) == len(self.shape)

    def overflows(self, row: Row) -> bool:
        """Whether the row has numbers beyond the last column."""
        return NUMBER in row.shape[len(self.shape) :]

    def is_headed_by(self, row: Row) -> bool:
        """Whether the row could name the columns."""
        return set(self._kinds(row)) == {TEXT} and (len(row.cells) == 1 or len(set(row.cells)) > 1)


@dataclass(frozen=True)
class Block:
    """The rows from `start` up to `stop` that make one table."""

    start: int
    stop: int
    pattern: Pattern
    size: int


def find_blocks(rows: Sequence[Row]) -> list[Block]:
    """The blocks in file order. Each grows from a run of rows of one shape, the largest first."""
    runs = []
    start = 0
    for shape, group in groupby(rows, key=lambda row: row.shape):
        counts = [row.count for row in group]
        if numbers := shape.count(NUMBER):
            runs.append(((numbers > 1, sum(counts) * numbers), start, start + len(counts)))
        start += len(counts)
    taken = [False] * len(rows)
    blocks: list[Block] = []
    for _, start, stop in sorted(runs, key=lambda run: run[0], reverse=True):
        if taken[start]:
            continue
        pattern = Pattern(rows[start].shape)
        start = _reach(rows, taken, pattern, start, -1)
        stop = _reach(rows, taken, pattern, stop - 1, +1) + 1
        if start and not taken[start - 1]:
            start -= _is_damaged_first_row(rows, start - 1, pattern)
        taken[start:stop] = [True] * (stop - start)
        size = sum(row.count for row in rows[start:stop] if row.shape)
        block = Block(start, stop, pattern, size)
        if not blocks or _is_table(block, blocks[0]):
            blocks.append(block)
    return sorted(blocks, key=lambda block: block.start)


def _reach(rows: Sequence[Row], taken: list[bool], pattern: Pattern, last: int, step: int) -> int:
    """The farthest row in one direction that still belongs to the table."""
    strays = 0
    for index in range(last + step, len(rows) if step > 0 else -1, step):
        row = rows[index]
        if taken[index] or strays > _STRAY_LINES or pattern.is_headed_by(row):
            break
        if not row.shape:
            continue
        # Right below the table, a row too short or too long is a damaged one and no footer.
        follows = index == last + 1 and TEXT not in row.shape
        if follows or pattern.fits(row):
            last, strays = index, 0
        elif not pattern.touches(row) or len(row.shape) != len(pattern.shape):
            strays += 1
    return last


def _is_damaged_first_row(rows: Sequence[Row], index: int, pattern: Pattern) -> bool:
    """Tell "about 1,1033" below the names from "Points,43" at the end of a preamble."""
    row = rows[index]
    if NUMBER not in row.shape or not pattern.touches(row):
        return False
    below_names = index > 0 and pattern.is_headed_by(rows[index - 1])
    at_top = index == 0 or not rows[index - 1].shape
    if TEXT not in row.shape:
        return below_names or (at_top and pattern.overflows(row))
    if re.search(r"^#|(?<![A-Za-z])\d", str(row.cells[0])) and len(row.shape) == len(pattern.shape):
        return below_names or at_top
    in_preamble = any(
        above.shape[1:].strip(BLANK) for above in rows[max(0, index - 3) : max(0, index - 1)]
    )
    return below_names and (not in_preamble or names_an_axis(map(str, rows[index - 1].cells)))


def _is_table(block: Block, largest: Block) -> bool:
    """Whether a lesser block is a table too, and not some "key, value" lines."""
    if block.pattern.numeric == largest.pattern.numeric:
        return block.size > 1
    return block.size > 2 and len(block.pattern.numeric) > 1 and block.pattern.shape[0] != TEXT
