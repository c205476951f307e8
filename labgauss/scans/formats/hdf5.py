"""HDF5, and what is built on it: NeXus, netCDF 4 and MATLAB 7.3."""

import mmap
import posixpath
import re
import struct
from collections.abc import Mapping
from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any

from labgauss.errors import InputError, import_extra
from labgauss.scans.formats.arrays import Array, as_text, described, tables_of
from labgauss.scans.limits import check_limit
from labgauss.scans.tables import Role, Table, some

_HEAP = b"GCOL\x01\0\0\0"
_ENTRY = struct.Struct("<H6xQ")
_ATTRIBUTES = (
    *("units", "unit", "Units", "Unit", "long_name"),
    *("_FillValue", "missing_value", "scale_factor", "add_offset"),
)


def read(path: Path) -> list[Table]:
    """A table for the datasets of each group and length. No other file is ever opened."""
    h5py = import_extra("h5py", "formats", "Reading an HDF5, netCDF 4 or MATLAB 7.3 file")
    _check_heaps(path)
    # Through a stream the library takes no lock, so a file still being written can be read.
    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        datasets, outside = _datasets(h5py, file)
        wanted = {name: dataset for name, dataset in datasets.items() if _is_wanted(dataset)}
        for dataset in wanted.values():
            check_limit("rows", max(dataset.shape))
        check_limit("cells", sum(dataset.size for dataset in wanted.values()))
        check_limit("unpacked bytes", sum(map(_unpacked_size, wanted.values())))
        doubts = [f"{some(outside)}: data kept in other files were not read."] if outside else []
        tables = tables_of([_array(file, *entry) for entry in wanted.items()], doubts)
        if outside and not tables:
            raise InputError(f"{some(outside)} lead to other files. Give the file with the data.")
        return [_with_group_notes(file, table, datasets) for table in tables]


def _check_heaps(path: Path) -> None:
    """Refuse a heap of strings with an entry of no size, on which the library loops for ever."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        start = data.find(_HEAP)
        while start >= 0:
            at, end = start + _ENTRY.size, start + _ENTRY.unpack_from(data, start)[1]
            while at + _ENTRY.size <= end:
                index, size = _ENTRY.unpack_from(data, at)
                step = _ENTRY.size + (size + 7) // 8 * 8 if index else size
                if not 0 < step <= end - at:
                    raise ValueError(f"a bad heap entry at byte {at}")
                at += step
            start = data.find(_HEAP, at)


def _datasets(h5py: Any, file: Any) -> tuple[dict[str, Any], list[str]]:
    """The datasets by path, and the paths that lead out of the file."""
    datasets, aliases, outside = {}, {}, []
    pending, seen = [file], {file.id}
    for group in pending:
        for name in group:
            path = posixpath.join(group.name, as_text(name))
            link = group.get(name, getlink=True)
            if isinstance(link, h5py.SoftLink):
                aliases[path] = posixpath.join(group.name, link.path)
            elif not isinstance(link, h5py.HardLink):
                outside.append(path)
            elif isinstance(item := group[name], h5py.Dataset):
                if item.is_virtual or item.external:
                    outside.append(path)
                else:
                    datasets[path] = item
            # MATLAB keeps its own records in #refs# and #subsystem#.
            elif isinstance(item, h5py.Group) and item.id not in seen and "/#" not in path:
                seen.add(item.id)
                pending.append(item)
    # A soft link is looked up here, as the library would follow it through an external one.
    linked = {path: datasets[target] for path, target in aliases.items() if target in datasets}
    return datasets | linked, outside


def _is_wanted(dataset: Any) -> bool:
    sides = [side for side in dataset.shape or () if side != 1]
    return (
        len(sides) in (1, 2)
        and as_text(dataset.attrs.get("MATLAB_class")) not in ("char", "cell")
        and not {"MATLAB_empty", "MATLAB_object_decode"} & set(dataset.attrs)
        and "not a netCDF variable" not in as_text(dataset.attrs.get("NAME"))
    )


def _unpacked_size(dataset: Any) -> int:
    return int(max(dataset.size, prod(dataset.chunks or ())) * dataset.dtype.itemsize)


def _array(file: Any, path: str, dataset: Any) -> Array:
    group, name = posixpath.split(path)
    said = {key: dataset.attrs[key] for key in _ATTRIBUTES if key in dataset.attrs}
    array = described(name, dataset[()], said, group.strip("/"))
    return replace(array, role=_role(name, dataset.attrs, file[group].attrs))


def _role(name: str, own: Mapping[str, Any], group: Mapping[str, Any]) -> Role | None:
    """What NeXus attributes or a netCDF dimension declare a dataset to be."""
    signal = as_text(group.get("signal"))
    if name == signal or as_text(own.get("signal")) == "1":
        return "signal"
    if signal and name in ("errors", f"{signal}_errors"):
        return "sigma"
    axes = re.split("[:,]", as_text(group.get("axes")))
    is_scale = as_text(own.get("CLASS")) == "DIMENSION_SCALE"
    return "axis" if name in axes or is_scale or as_text(own.get("axis")) == "1" else None


def _with_group_notes(file: Any, table: Table, datasets: Mapping[str, Any]) -> Table:
    """Add the attributes of the table's group, and whether NeXus names it as the default."""
    if not any(posixpath.dirname(path) == f"/{table.name}" for path in datasets):
        return table
    group = file[table.name]
    steps = zip((group.parent, group.parent.parent), (group, group.parent), strict=True)
    return replace(
        table,
        notes={key: [as_text(value)] for key, value in group.attrs.items()},
        preferred=as_text(group.attrs.get("NX_class")) == "NXdata"
        and all(
            as_text(parent.attrs.get("default")) in ("", posixpath.basename(child.name))
            or parent == child
            for parent, child in steps
        ),
    )
