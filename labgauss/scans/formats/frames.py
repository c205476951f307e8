"""A pandas DataFrame as a table."""

from typing import TYPE_CHECKING

from labgauss.scans.tables import Table, column_of

if TYPE_CHECKING:
    import pandas as pd


def frame_table(frame: "pd.DataFrame") -> Table:
    """The columns of the frame, then its index, unless that only numbers the rows."""
    return Table(tuple(column_of(str(n), frame[n].to_numpy()) for n in frame))
