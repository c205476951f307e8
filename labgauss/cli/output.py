"""What the commands print: JSON, tables, warnings and progress.

Results go to standard output, and everything else to standard error.
"""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from labgauss.decoding import printable


def print_json(document: object) -> None:
    """One strict JSON document. A NaN in it is a fault, not output."""
    print(json.dumps(document, allow_nan=False, indent=1))


def warn(warnings: Iterable[str]) -> None:
    """One line for each warning."""
    for warning in warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], right: str = "") -> None:
    """A plain table. An "r" in `right` aligns the column at that position to the right."""
    cells = [[printable(cell) for cell in row] for row in (headings, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        padded = (
            cell.rjust(width) if right[place : place + 1] == "r" else cell.ljust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        print("  ".join(padded).rstrip())


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int | None], None]]:
    """A bar on standard error, and the function that tells it how many are done, of how many."""
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True),
        redirect_stdout=False,
    )
    task = bar.add_task(title, total=None)

    def advance(done: int, total: int | None) -> None:
        if not bar.live.is_started:  # a request that is refused shows no bar
            bar.start()
        bar.update(task, completed=done, total=total)

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()
