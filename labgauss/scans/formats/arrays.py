"""Named arrays, as binary formats hold them, laid side by side into tables."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labgauss.scans.limits import LIMITS, check_limit, check_shape
from labgauss.scans.tables import Column, Role, Table, column_of

_UNWRITTEN = 9.969209968386869e36  # what netCDF fills floats with by default


@dataclass(frozen=True, eq=False)
class Array:
    """An array of any shape and type."""

    name: str
    values: NDArray[Any]
    unit: str | None = None
    group: str = ""
    role: Role | None = None
    aliases: tuple[str, ...] = ()
    axis: "Array | None" = None  # one that the file gives only by its start and step


def tables_of(arrays: Iterable[Array], warnings: Sequence[str] = ()) -> list[Table]:
    """A table for the arrays of each group and length. Single values and images are left out."""
    flat = [part for array in arrays for part in _fields(array)]
    lengths = {(array.group, len(array.values)) for array in flat if array.values.ndim == 1}
    groups: dict[tuple[str, int], list[Array]] = defaultdict(list)
    for array in flat:
        parts = [array] if array.values.ndim == 1 else _matrix_columns(array, lengths)
        for part in parts:
            groups[part.group, len(part.values)].append(part)
    # An axis and a signal are often kept in a group each.
    for group, length in list(groups):
        if group and len(groups[group, length]) == 1 and groups[group, length][0].axis is None:
            (lone,) = groups.pop((group, length))
            groups["", length].append(
                replace(lone, aliases=(*lone.aliases, f"{group}/{lone.name}"))
            )
    tables = []
    for (group, length), members in groups.items():
        members += [member.axis for member in members if member.axis is not None][:1]
        check_shape(length, len(members))
        columns = tuple(map(_column, members))
        if any(column.kind == "numbers" for column in columns):
            tables.append(
                Table(columns, group or members[0].name or None, warnings=tuple(warnings))
            )
    return tables


def _fields(array: Array) -> Iterator[Array]:
    """The real vectors and matrices in an array of records or of complex numbers."""
    values = np.squeeze(array.values)
    if values.dtype.names:
        for name in values.dtype.names:
            yield from _fields(
                Array(name, values[name], group=f"{array.group}/{array.name}".strip("/"))
            )
    elif values.dtype.kind == "c":
        yield from _fields(replace(array, name=f"{array.name}.real", values=values.real))
        yield from _fields(replace(array, name=f"{array.name}.imag", values=values.imag))
    elif values.size and (values.ndim == 1 or (values.ndim == 2 and values.dtype.kind in "biuf")):
        check_limit("rows", max(values.shape))
        yield replace(array, values=values)


def _matrix_columns(array: Array, lengths: set[tuple[str, int]]) -> list[Array]:
    """A matrix runs along the vectors beside it, or else along its longer side."""
    along = max(array.values.shape, key=lambda side: ((array.group, side) in lengths, side))
    columns = array.values.T if len(array.values) == along else array.values
    if len(columns) > LIMITS["columns"]:
        return []
    if (array.group, along) in lengths:
        return [
            replace(array, name=f"{array.name}[{at}]", values=c) for at, c in enumerate(columns)
        ]
    # The name of a whole table says nothing of its columns.
    group = f"{array.group}/{array.name}".strip("/")
    return [Array("", column, group=group) for column in columns]


def _column(array: Array) -> Column:
    column = column_of(array.name or None, array.values, array.unit)
    return replace(column, role=array.role, aliases=array.aliases)


def as_text(value: object) -> str:
    """An attribute as text, whether it is stored as bytes, a string or an array of one."""
    if isinstance(value, np.ndarray):
        value = value.flat[0] if value.size else None
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else str(value)


def described(name: str, values: NDArray[Any], said: Mapping[str, Any], group: str = "") -> Array:
    """An array with the unit, fill value and packing that netCDF's conventions give it."""
    if values.dtype.kind in "iuf":
        fills = [said[key] for key in ("_FillValue", "missing_value") if key in said]
        blank = np.isin(values, np.hstack([_UNWRITTEN, *fills]))
        if "scale_factor" in said or "add_offset" in said:
            values = values * np.float64(said.get("scale_factor", 1)) + said.get("add_offset", 0)
        if blank.any():
            values = np.where(blank, np.nan, values)
    unit = next(
        (as_text(said[key]) for key in ("units", "unit", "Units", "Unit") if key in said), ""
    )
    label = as_text(said.get("long_name"))
    return Array(name, values, unit or None, group, aliases=(label,) if label else ())
