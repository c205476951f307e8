"""`labgauss factor 1911` as a whole process, against importing what such a script would need."""

import json
import math
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.interpreter import python


def pair(scale: float, folder: Path) -> tuple[Callable[[], int], Callable[[], int]]:
    """The scale is that of the trials, which go as √N. Ours multiplies the factors it found."""
    number = max(15, round(1911 * scale**2) | 1)

    def ours() -> int:
        run = Path(tempfile.mkdtemp(dir=folder))
        python(folder, "-m", "labgauss", "factor", str(number), "--seed", "0", "--out", str(run))
        result = json.loads((run / "result.json").read_bytes())
        return int(math.prod(result["prime_factors"])) if (run / "report.html").is_file() else 0

    def peer() -> int:
        python(folder, "-c", "import pandas, lmfit, matplotlib.pyplot")
        return number

    return ours, peer
