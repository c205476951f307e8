"""Which table of a file is the scan, and which of its columns are the axis, signal and error."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from labgauss.errors import InputError
from labgauss.physics.arrays import Floats
from labgauss.scans.names import Meaning, is_error_of, plain, split_unit, words
from labgauss.scans.run_tables import is_run
from labgauss.scans.tables import Column, Table, counted, join, some

Pick = str | int | None
"""A name, in any case and with or without its unit, or a position counted from 0."""

_SHAPE_ROWS = 10_000
_NAMED_AXES = (Meaning.XI, Meaning.SETTING)


@dataclass(frozen=True)
class Choice:
    """The positions of the chosen columns, and the doubts about them."""

    x: int
    y: int
    sigma: int | None
    warnings: tuple[str, ...]


def likely_tables(tables: Sequence[Table], *wanted: Pick) -> list[Table]:
    """The tables most fit to be the scan. Columns that were asked for by name count first."""
    names = [pick for pick in wanted if isinstance(pick, str)]

    def fitness(table: Table) -> tuple[int, ...]:
        return (
            table.could_be_scan,
            sum(bool(_named(name, _column_names(table))) for name in names),
            table.preferred,
            any(column.meaning in _NAMED_AXES for column in table.columns),
            table.rows > 2,
        )

    scores = [fitness(table) for table in tables]
    best = max(scores)
    return [table for table, score in zip(tables, scores, strict=True) if score == best]


def pick_table(tables: Sequence[Table], pick: str | int) -> Table:
    """The table of this name or position. "all" joins the tables that have the same columns."""
    # A run or a scan is also known by the number that its name begins with.
    names = [(table.name or "", *re.findall(r"^\d+(?= )", table.name or "")) for table in tables]
    if pick == "all" and not _named("all", names):
        alike = likely_tables(tables)
        if any(table.names != alike[0].names for table in alike):
            raise InputError(f"--table all needs tables with the same columns. {listed(tables)}")
        return replace(join(alike), name="all")
    return tables[_find("--table", pick, names, listed(tables))]


def listed(tables: Sequence[Table]) -> str:
    """The sentence that offers a file's tables."""
    entries = [
        f"#{position} {table.name or ''}".strip() + f" ({counted(table.rows, 'row')})"
        for position, table in enumerate(tables)
    ]
    return f"Give --table a name or a position: {some(entries, shown=12)}."


def choose_columns(table: Table, x: Pick = None, y: Pick = None, sigma: Pick = None) -> Choice:
    """Take the columns asked for, and choose the others by name, then unit, then shape."""
    if is_run(table):
        x, y = "xi" if x is None else x, "signal" if y is None else y
    asked = {"--x": x, "--y": y, "--sigma": sigma}
    taken = {flag: _column(table, flag, pick) for flag, pick in asked.items() if pick is not None}
    if len(set(taken.values())) < len(taken):
        raise InputError(f"{' and '.join(taken)} must name different columns. {_offer(table)}")
    # Some oscilloscopes write their settings in columns beside the first few samples.
    filled = [np.count_nonzero(column.usable) for column in table.columns]
    free = {
        position: column
        for position, column in enumerate(table.columns)
        if column.kind == "numbers"
        and position not in taken.values()
        and (column.name or 4 * filled[position] > max(filled))
    }
    if len(free) < (x is None) + (y is None):
        raise InputError(
            "a scan needs two columns of numbers, an axis and a signal, but the table has "
            f"{len(free) + len(taken)}. {_offer(table)}"
        )
    if x is None and y is None and len(free) == 2 and _in_customary_order(*free.values()):
        taken["--x"] = min(free)
        del free[min(free)]
    warnings = []
    for flag, what, rank in (("--x", "axis", _axis_rank), ("--y", "signal", _signal_rank)):
        if flag not in taken:
            taken[flag], *rivals = _best(free, rank)
            name = free.pop(taken[flag]).name
            if rivals := [
                at for at in rivals if flag == "--y" or not name or free[at].name != name
            ]:
                warnings.append(
                    f"{table.label(taken[flag])!r} was taken as the {what}, but it could also be "
                    f"{some([repr(table.label(rival)) for rival in rivals])}. {flag} settles it."
                )
    error = taken["--sigma"] if sigma is not None else _error_column(table, free, taken["--y"])
    # Where each signal has an axis of its own, that is the nearest to its left.
    name = table.columns[taken["--x"]].name
    own = [at for at in free if x is None and name and free[at].name == name and at < taken["--y"]]
    return Choice(max([taken["--x"], *own]), taken["--y"], error, tuple(warnings))


def _in_customary_order(first: Column, second: Column) -> bool:
    """Of just two columns the first is the axis if it can be, however regular the second looks."""
    return _meaning(second) is Meaning.UNKNOWN and not second.role and _axis_rank(first) >= 3


def _best(columns: Mapping[int, Column], rank: Callable[[Column], float]) -> list[int]:
    """The best column, then its rivals: those whose rank has the same whole part."""
    ranks = {position: rank(column) for position, column in columns.items()}
    order = sorted(ranks, key=lambda position: -ranks[position])
    return [position for position in order if int(ranks[position]) == int(ranks[order[0]])]


def _axis_rank(column: Column) -> float:
    values, meaning = _sample(column), _meaning(column)
    if meaning is Meaning.XI:
        # Beside a column called xi, "trial" may well count the repeats.
        return 9 + bool(re.search("xi|ξ", words(column.name or ""))) if _varies(column) else 2
    if column.role == "axis":
        # A waveform's time base gives way to a channel that recorded the sweep.
        return 4.5 if meaning in (Meaning.TIME, Meaning.INDEX) else 8
    if column.role in ("signal", "sigma") or meaning in (Meaning.SIGNAL, Meaning.SIGMA):
        return 2.5 if _is_grid(values) else 0
    if not _varies(column) or meaning is Meaning.MONITOR:
        return 1
    if meaning is Meaning.SETTING:
        return 7.5 if _is_grid(values) else 7
    if meaning is Meaning.TIME or _is_clock(values):
        return 3
    if meaning is Meaning.INDEX:
        return 4
    if meaning is Meaning.ABSCISSA and not _is_counter(values):
        return 6
    # Trials look like an index, so a counter is the axis unless another column is swept too.
    if _is_counter(values):
        return 5.2 if values[0] else 5.1
    if _is_grid(values):
        return 5.5
    if _is_monotonic(values):
        return 5.3
    return 2


def _signal_rank(column: Column) -> float:
    values, meaning = _sample(column), _meaning(column)
    if column.role == "signal":
        return 7
    if meaning is Meaning.SIGNAL:
        return (6 if words(column.name or "") == "signal" else 5) if _varies(column) else 3
    if meaning in (Meaning.TIME, Meaning.INDEX, Meaning.SIGMA, *_NAMED_AXES) or column.role:
        return 0
    if not _varies(column) or _is_grid(values) or _is_monotonic(values):
        return 1
    if meaning is not Meaning.UNKNOWN:
        return 2
    # A Gauss sum swings widely, where a temperature or a supply voltage only wanders.
    return 4.5 if np.ptp(values) > 0.3 * np.abs(values).max() else 4


def _error_column(table: Table, free: Mapping[int, Column], y: int) -> int | None:
    signal = table.columns[y]
    errors = [
        position
        for position, column in free.items()
        if (column.role == "sigma" and signal.role == "signal")
        or (column.meaning is Meaning.SIGMA and is_error_of(column.name or "", signal.name or ""))
    ]
    return min(errors, key=lambda position: (position < y, abs(position - y)), default=None)


def _meaning(column: Column) -> Meaning:
    """I, N and T also stand for signals, which unlike an index or a clock go up and down."""
    if column.meaning not in (Meaning.INDEX, Meaning.TIME):
        return column.meaning
    steps = np.diff(_sample(column))
    falls = np.count_nonzero(steps < 0) > len(steps) / 4
    return Meaning.UNKNOWN if falls and not _is_grid(_sample(column)) else column.meaning


def _sample(column: Column) -> Floats:
    return column.values[:_SHAPE_ROWS][column.usable[:_SHAPE_ROWS]]


def _varies(column: Column) -> bool:
    if len(sample := _sample(column)) and np.ptp(sample) > 0:
        return True
    values = column.values[column.usable]
    return len(values) == 1 or bool((values != values[:1]).any())


def _is_clock(values: Floats) -> bool:
    """Whether these could be seconds since 1904 or 1970, over a day at most."""
    return len(values) > 0 and bool(1e9 < values[0] < 5e9 and np.ptp(values) < 1e5)


def _is_counter(values: Floats) -> bool:
    return len(values) > 1 and values[0] in (0, 1) and bool(np.mean(np.diff(values) == 1) > 0.9)


def _is_monotonic(values: Floats) -> bool:
    steps = np.sign(np.diff(values))
    return len(steps) > 3 and bool(abs(steps.mean()) > 0.9)


def _is_grid(values: Floats) -> bool:
    """Whether evenly spaced values are each visited about as often, in whatever order."""
    levels, visits = np.unique(values, return_counts=True)
    if len(levels) < 3 or visits.max() > 2 * np.median(visits):
        return False
    steps = np.diff(levels)
    return bool(np.mean(np.abs(steps - np.median(steps)) < 0.02 * np.median(steps)) > 0.9)


def _column(table: Table, flag: str, pick: str | int) -> int:
    position = _find(flag, pick, _column_names(table), _offer(table))
    if table.columns[position].kind != "numbers":
        raise InputError(f"{flag} {pick!r} is not a column of numbers. {_offer(table)}")
    return position


def _column_names(table: Table) -> list[tuple[str, ...]]:
    return [
        (column.name or "", f"{column.name} ({column.unit})", *column.aliases)
        for column in table.columns
    ]


def _offer(table: Table) -> str:
    entries = [
        f"#{position} {column.name or ''}".strip() + _contents(column)
        for position, column in enumerate(table.columns)
    ]
    return f"The columns are {some(entries, shown=20)}."


def _contents(column: Column) -> str:
    if column.kind == "text" and column.text is not None:
        return f" (text such as {column.text[column.unreadable][0][:20]!r})"
    return " (empty)" if column.kind == "empty" else ""


def _named(name: str, names: Sequence[tuple[str, ...]]) -> list[int]:
    """The positions that bear a name, by the strictest comparison that finds any."""
    spellings: tuple[Callable[[str], str], ...] = (
        str.strip,
        lambda text: plain(text).casefold(),
        lambda text: plain(split_unit(text)[0]).casefold(),
    )
    for spell in spellings:
        wanted = spell(name)
        found = [at for at, known in enumerate(names) if wanted and wanted in map(spell, known)]
        if found:
            return found
    return []


def _find(flag: str, pick: str | int, names: Sequence[tuple[str, ...]], offer: str) -> int:
    """The position meant. A name wins over a position, unless that is written as "#2"."""
    found = _named(pick, names) if isinstance(pick, str) else []
    if len(found) > 1:
        places = some([f"#{position}" for position in found])
        raise InputError(f"{flag} {pick!r} could be {places}. Give the position, counted from 0.")
    if found:
        return found[0]
    position = re.fullmatch(r"(?:.*#)?([0-9]{1,9})", str(pick).strip())
    if position is None or int(position[1]) >= len(names):
        raise InputError(f"{flag} {pick!r} is no name here, nor a position from 0. {offer}")
    return int(position[1])
