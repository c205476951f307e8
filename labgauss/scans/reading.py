"""From a file or a DataFrame to the scan in it."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from labgauss.errors import InputError
from labgauss.physics.arrays import Flags, Floats, Integers
from labgauss.scans.choice import Choice, Pick, choose_columns, likely_tables, listed, pick_table
from labgauss.scans.formats import read_file
from labgauss.scans.formats.frames import frame_table
from labgauss.scans.names import is_counts, standard_unit
from labgauss.scans.scan import Recording, Scan
from labgauss.scans.tables import Column, Table, counted, flaws

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"

EXPORT_MARK = "labgauss export"
"""The note by which an export is known. The notes beside it then describe the run."""


def read_scan(
    source: Source,
    *,
    x: Pick = None,
    y: Pick = None,
    sigma: Pick = None,
    table: Pick = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Recording:
    """Read the scan in a data file or a DataFrame, leaving the axis in the file's unit.

    `x`, `y`, `sigma` and `table` are each a name or a position counted from 0. `decimal` and
    `encoding` settle a text file that can be read in two ways.
    """
    with naming(source):
        if isinstance(source, str | os.PathLike):
            tables = read_file(Path(source), decimal, encoding).tables
        else:
            tables = (frame_table(source, decimal),)
        chosen = _only_table(tables, x, y, sigma) if table is None else pick_table(tables, table)
        recording = recording_of(chosen, choose_columns(chosen, x, y, sigma))
        one_of_several = len(tables) > 1 and EXPORT_MARK not in chosen.notes
        return replace(recording, table=chosen.name) if one_of_several else recording


@contextmanager
def naming(source: Source) -> Iterator[None]:
    """Put the name of the file before any complaint about it."""
    try:
        yield
    except InputError as error:
        name = os.fspath(source) if isinstance(source, str | os.PathLike) else "the data"
        message = "".join(letter if letter.isprintable() else " " for letter in f"{name}: {error}")
        raise InputError(message) from error


def _only_table(tables: Sequence[Table], *wanted: Pick) -> Table:
    first, *others = likely_tables(tables, *wanted)
    if others and first.could_be_scan:
        raise InputError(f"it holds {len(tables)} tables. {listed(tables)}")
    if EXPORT_MARK in first.notes or sum(table.could_be_scan for table in tables) < 2:
        return first
    doubt = f"Table #{tables.index(first)} of {len(tables)} was read. {listed(tables)}"
    return replace(first, warnings=(doubt, *first.warnings))


def recording_of(table: Table, choice: Choice) -> Recording:
    """The rows of a table that have both an axis value and a signal."""
    x, y = table.columns[choice.x], table.columns[choice.y]
    warnings = [*table.warnings, *choice.warnings, *flaws(table, choice.x), *flaws(table, choice.y)]
    keep = x.usable & y.usable
    scan = Scan(x.values, y.values, unit="counts" if is_counts(y.name or "", y.unit) else y.unit)
    named = {(column.name or "").lower(): column for column in table.columns}
    if {"shots", "kind", "encoded"} <= named.keys():
        keep &= named["shots"].values > 0
        scan = _with_run_columns(scan, named)
    if not keep.any():
        raise InputError(f"no row has both an axis value and a signal. {' '.join(warnings)}")
    if choice.sigma is not None:
        sigma, doubts = _errors(table, choice.sigma, keep)
        scan = replace(scan, sigma=sigma)
        warnings += doubts
    if dropped := table.rows - int(np.count_nonzero(keep)):
        warnings.append(f"Dropped {counted(dropped, 'row')} of {table.rows:,}.")
        scan = scan.select(keep)
    recording = Recording(
        replace(scan, warnings=tuple(warnings)),
        x=table.label(choice.x),
        y=table.label(choice.y),
        sigma=None if choice.sigma is None or scan.sigma is None else table.label(choice.sigma),
        x_unit=x.unit and standard_unit(x.unit),
    )
    return _with_run_notes(recording, table.notes) if EXPORT_MARK in table.notes else recording


def _errors(table: Table, position: int, keep: Flags) -> tuple[Floats | None, list[str]]:
    """The standard errors. A point is too valuable to drop because its error is missing."""
    column, label = table.columns[position], table.label(position)
    valid = column.usable & (column.values > 0)
    lacking = np.flatnonzero(keep & ~valid)
    if not len(lacking):
        return column.values, []
    doubt = (
        f"{label!r} gives no positive error for {counted(len(lacking), 'row')}, "
        f"first at {table.place(lacking[0])}"
    )
    if 2 * len(lacking) > np.count_nonzero(keep):
        return None, [f"{doubt}, so it is not used."]
    typical = np.median(column.values[valid])
    doubts = [*flaws(table, position), f"{doubt}. Its median, {typical:g}, stands in."]
    return np.where(valid, column.values, typical), doubts


def _with_run_columns(scan: Scan, named: Mapping[str, Column]) -> Scan:
    """Add what the points.csv of a run says of each point."""
    kinds = named["kind"].text
    if kinds is None:
        kinds = np.full(len(scan), "scan", dtype=object)
    return replace(
        scan,
        shots=named["shots"].values,
        dark=kinds == "dark",
        reference=(kinds == "reference") | (kinds == "recheck"),
        encoded=_integers(named["encoded"]),
    )


def _integers(column: Column) -> Integers | None:
    if not (np.abs(column.values) < 2.0**63).all():
        return None
    integers = column.values.astype(np.int64)
    if column.text is not None:
        long = column.text != ""
        integers[long] = [int(digits) for digits in column.text[long]]
    return integers


def _with_run_notes(recording: Recording, notes: Mapping[str, Sequence[str]]) -> Recording:
    """Add what an export says of the run it came from."""
    said = {key: cells[0] for key, cells in notes.items() if cells and cells[0]}
    try:
        number = int(said["number"]) if "number" in said else None
        parameters = {
            key.removeprefix("set."): int(text) if text.lstrip("-").isdigit() else float(text)
            for key, text in said.items()
            if key.startswith("set.")
        }
    except ValueError as error:
        raise InputError(f"its notes on the run are damaged ({error}). Export it again.") from error
    return replace(
        recording,
        scan=replace(recording.scan, unit=said.get("signal unit", recording.scan.unit)),
        number=number,
        scheme=said.get("scheme"),
        parameters=parameters or None,
        simulated=said["simulated"].lower() == "true" if "simulated" in said else None,
    )
