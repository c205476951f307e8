"""Classic netCDF. Version 4 is HDF5."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from labgauss.scans.formats.arrays import described, tables_of
from labgauss.scans.tables import Table


def read(path: Path) -> list[Table]:
    """The variables, with those of one length side by side."""
    from scipy.io import netcdf_file

    arrays = []
    with path.open("rb") as stream, netcdf_file(stream, mmap=False) as file:
        variables: dict[str, Any] = dict(file.variables)
        for name, variable in variables.items():
            if variable.data.dtype.kind != "S":
                array = described(name, np.array(variable.data), vars(variable))
                arrays.append(replace(array, role="axis" if name in file.dimensions else None))
    return tables_of(arrays)
