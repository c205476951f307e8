"""`labgauss --help` as a whole process, against importing NumPy."""

from collections.abc import Callable
from pathlib import Path

from benchmarks.interpreter import python


def pair(scale: float, folder: Path) -> tuple[Callable[[], int], Callable[[], int]]:
    """Each gives 1 if it printed what it should. Neither has a size."""
    return (
        lambda: int(python(folder, "-m", "labgauss", "--help").startswith("Usage: labgauss")),
        lambda: int(python(folder, "-c", "import numpy") == ""),
    )
