"""QCoDeS databases, read without QCoDeS, which would upgrade them in place."""

import io
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

import numpy as np

from labgauss.errors import InputError
from labgauss.physics.arrays import Floats
from labgauss.scans.formats.numpy_files import load_array
from labgauss.scans.limits import check_limit
from labgauss.scans.tables import Column, Table


def read(path: Path) -> list[Table]:
    """A table for each run, named by its id and its name."""
    with _untouched(path) as database:
        # A view could compute without end, so only true tables are read.
        stored = {
            name
            for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
        }
        if not {"runs", "layouts", "dependencies"} <= stored:
            raise InputError("it is an SQLite database, but not one of QCoDeS. Export it as CSV.")
        runs = database.execute("SELECT run_id, name, result_table_name, is_completed FROM runs")
        tables: list[Table] = []
        cells = 0
        for run, name, results, completed in runs.fetchall():
            doubts = () if completed else (f"run {run} was not completed, so may be cut off.",)
            for columns in _sweeps(database, run, results) if results in stored else ():
                tables.append(Table(columns, f"{run} {name}", warnings=doubts))
                check_limit("cells", cells := cells + len(columns) * tables[-1].rows)
        return tables


@contextmanager
def _untouched(path: Path) -> Iterator[sqlite3.Connection]:
    """Open a database so that no byte in its folder changes, as even reading a journal would."""
    path = path.resolve()
    beside = (path.with_name(path.name + suffix) for suffix in ("-wal", "-journal"))
    journals = [journal for journal in beside if journal.is_file() and journal.stat().st_size]
    with ExitStack() as stack:
        # Unlike as_uri, this keeps the server of a network share out of the host part.
        address = f"file:{quote(os.fsencode(path))}?mode=ro&immutable=1"
        if journals:
            check_limit("bytes", sum(file.stat().st_size for file in (path, *journals)))
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            for file in (path, *journals):
                shutil.copyfile(file, folder / file.name)
            address = (folder / path.name).as_uri()
        database = stack.enter_context(closing(sqlite3.connect(address, uri=True)))
        database.execute("PRAGMA trusted_schema = OFF")
        yield database


def _sweeps(database: sqlite3.Connection, run: int, results: str) -> list[tuple[Column, ...]]:
    """The measured parameters of a run with their setpoints, together where those are the same."""
    layouts = "SELECT layout_id, parameter, label, unit FROM layouts WHERE run_id = ?"
    parameters = {
        key: Column(name, np.empty(0), unit or None, aliases=(label,) if label else ())
        for key, name, label, unit in database.execute(layouts, (run,))
    }
    links = "SELECT independent FROM dependencies WHERE dependent = ? ORDER BY axis_num"
    setpoints = {key: [one for (one,) in database.execute(links, (key,))] for key in parameters}
    swept = {key for keys in setpoints.values() for key in keys}
    sweeps: dict[tuple[object, ...], list[Column]] = {}
    for key in (key for key in parameters if key not in swept):
        axes = [replace(parameters[one], role="axis") for one in setpoints[key]]
        *axes, measured = _filled(database, results, [*axes, parameters[key]])
        if len(measured.values):
            same = (len(measured.values), *((axis.name, axis.values.tobytes()) for axis in axes))
            sweeps.setdefault(same, axes).append(measured)
    return [tuple(columns) for columns in sweeps.values()]


def _filled(database: sqlite3.Connection, results: str, columns: Sequence[Column]) -> list[Column]:
    """The columns with their values, from the rows in which the last of them was measured."""
    table, *names = (
        '"' + str(name).replace('"', '""') + '"' for name in (results, *(c.name for c in columns))
    )
    source = f"FROM {table} WHERE {names[-1]} IS NOT NULL"
    check_limit("rows", database.execute(f"SELECT count(*) {source}").fetchone()[0])
    rows = database.execute(f"SELECT {', '.join(names)} {source} ORDER BY rowid").fetchall()
    if rows and any(isinstance(cell, bytes) for cell in rows[0]):
        blocks = [np.stack(np.broadcast_arrays(*map(_array, row))) for row in rows]
        values = np.concatenate(blocks, axis=1)
        check_limit("rows", values.shape[1])
    else:
        values = np.array([[*map(_number, row)] for row in rows], float).reshape(-1, len(columns)).T
    return [replace(column, values=own) for column, own in zip(columns, values, strict=True)]


def _number(cell: object) -> float:
    return cell if isinstance(cell, int | float) else np.nan


def _array(cell: object) -> Floats:
    """A cell in which QCoDeS may have stored a whole array."""
    array = load_array(io.BytesIO(cell)) if isinstance(cell, bytes) else None
    if array is None or array.dtype.kind not in "biuf":
        return np.array([_number(cell)], dtype=float)
    return array.astype(float).ravel()
