"""MATLAB files up to version 7. Version 7.3 is HDF5."""

import struct
import subprocess
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from labgauss.errors import InputError
from labgauss.scans.formats.arrays import Array, tables_of
from labgauss.scans.limits import check_limit
from labgauss.scans.tables import Table

_HEADER = 128
_COMPRESSED = 15
_STEP = 16_384  # packed bytes, which unpack to a thousand times as many at most
_TRIAL = "import sys, scipy.io; scipy.io.loadmat(sys.argv[1], appendmat=False)"


def read(path: Path) -> list[Table]:
    """The numeric arrays, also those inside structs and cell arrays."""
    from scipy.io import loadmat

    data = path.read_bytes()
    if order := {b"IM": "<", b"MI": ">"}.get(data[_HEADER - 2 : _HEADER]):
        _check_unpacked_size(data, order)
    # Some damage crashes SciPy's compiled reader outright, so another process tries it first.
    trial = subprocess.run([sys.executable, "-P", "-c", _TRIAL, path], capture_output=True)
    if trial.returncode not in (0, 1):
        raise ValueError("a variable is malformed")
    variables = loadmat(str(path), appendmat=False, simplify_cells=True)
    named = {name: value for name, value in variables.items() if not name.startswith("__")}
    tables = tables_of(_arrays("", "", named))
    if not tables and "__function_workspace__" in variables:
        raise InputError(
            "it holds a MATLAB table or object, which only MATLAB can read. "
            "Save plain arrays, or use writetable."
        )
    return tables


def _check_unpacked_size(data: bytes, order: str) -> None:
    start, total = _HEADER, 0
    while start + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        start += 8
        if kind == _COMPRESSED:
            # The sizes that a variable states about itself need not be true.
            unpacker = zlib.decompressobj()
            for at in range(start, min(start + size, len(data)), _STEP):
                total += len(unpacker.decompress(data[at : min(at + _STEP, start + size)]))
                check_limit("unpacked bytes", total)
        start += size


def _arrays(group: str, name: str, value: object) -> Iterator[Array]:
    inner = f"{group}.{name}".strip(".")
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _arrays(inner, key, item)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
        yield Array(name, value, group=group)
    elif isinstance(value, list) and value and all(map(_is_record, value)):
        for key in value[0]:  # a struct for each point
            yield Array(key, np.array([point.get(key, np.nan) for point in value]), group=inner)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        for position, item in enumerate(value if isinstance(value, list) else value.flat, 1):
            yield from _arrays(group, f"{name}{{{position}}}", item)


def _is_record(value: object) -> bool:
    return isinstance(value, dict) and all(np.isscalar(item) for item in value.values())
