"""The file formats. Each is known by how a file begins, whatever its suffix."""

import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from labgauss.decoding import to_utf8
from labgauss.errors import InputError
from labgauss.scans.formats import (
    delimited,
    excel,
    hdf5,
    igor,
    labview,
    matlab,
    netcdf,
    numpy_files,
    qcodes,
    spec,
)
from labgauss.scans.limits import check_limit
from labgauss.scans.tables import Table

# The first whose pattern matches the start of the file reads it.
_BINARY: tuple[tuple[str, bytes, Callable[[Path], Sequence[Table]]], ...] = (
    ("MATLAB 7.3", rb"MATLAB 7\.3", hdf5.read),
    ("MATLAB", rb".{124}(\x00\x01IM|\x01\x00MI)", matlab.read),
    ("MATLAB 4", rb"[\0\x0a\x14\x1e\x28\x32]\0{3}.{3}\0.{3}\0[\0\1]\0{3}.\0{3}\w", matlab.read),
    ("HDF5", rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n", hdf5.read),
    ("netCDF", rb"CDF[\x01\x02]", netcdf.read),
    ("TDMS", rb"TDSm", labview.read_tdms),
    ("NumPy", rb"\x93NUMPY", numpy_files.read_npy),
    ("NumPy archive", rb"PK\x03\x04.{26}[^\0]{1,200}?\.npy", numpy_files.read_npz),
    ("Excel", rb"PK\x03\x04", excel.read_xlsx),
    ("Excel 97", rb"\xd0\xcf\x11\xe0|\x09[\0\x02\x04\x08][\x04-\x10]\0..\x10\0", excel.read_xls),
    ("QCoDeS", rb"SQLite format 3\0", qcodes.read),
)
_TEXT: tuple[tuple[str, bytes, Callable[[bytes, str | None], Sequence[Table]]], ...] = (
    ("LabVIEW", rb"LabVIEW Measurement", labview.read_lvm),
    ("Igor", rb"IGOR\s*[\r\n]", igor.read),
    ("SPEC", rb"(?=.*^#S +\d)(?=.*^#L )", spec.read),
    ("text", rb"", delimited.read),
)
_PICKLE = rb"\x80[\x02-\x05]"
_HEAD = 65_536


@dataclass(frozen=True)
class Contents:
    """All that a file holds."""

    format: str
    tables: tuple[Table, ...]


def read_file(path: Path, decimal: str | None = None, encoding: str | None = None) -> Contents:
    """Read every table in a file. The file is never written to."""
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal {decimal!r} should be '.' or ','.")
    try:
        if not path.is_file():
            raise InputError("it is not a file." if path.exists() else "there is no such file.")
        check_limit("bytes", path.stat().st_size)
        with path.open("rb") as file:
            head = file.read(_HEAD)
        contents = _read_binary(path, head) or _read_text(path.read_bytes(), decimal, encoding)
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}.") from error
    if not contents.tables:
        raise InputError(f"read as {contents.format}, it holds no table of numbers.")
    return contents


def _read_binary(path: Path, head: bytes) -> Contents | None:
    if re.match(_PICKLE, head):
        raise InputError("it is a pickle, which could run code when read. Save the scan as CSV.")
    for name, start, read in _BINARY:
        if not re.match(start, head, re.DOTALL):
            continue
        try:
            with warnings.catch_warnings(action="ignore"):
                return Contents(name, tuple(read(path)))
        except InputError:
            raise
        except Exception as error:  # the libraries meet damage with errors of every type
            reason = str(error)[:120] or type(error).__name__
            raise InputError(
                f"it begins like a {name} file, but is damaged or cut off ({reason}). "
                "Copy or save it again."
            ) from error
    return None


def _read_text(raw: bytes, decimal: str | None, encoding: str | None) -> Contents:
    data, doubts = to_utf8(raw, encoding)
    if not data or data.isspace():
        raise InputError("it is empty.")
    head = data[:_HEAD].lstrip()
    name, _, read = next(entry for entry in _TEXT if re.match(entry[1], head, re.S | re.M))
    tables = read(data, decimal)
    return Contents(name, tuple(replace(t, warnings=(*doubts, *t.warnings)) for t in tables))
