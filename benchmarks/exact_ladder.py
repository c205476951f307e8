"""The exact ladder of N = 15 under a strong drive, against QuTiP.

`python -m benchmarks.exact_ladder` repeats the search for QuTiP's fastest settings.
"""

import math
from functools import partial

import numpy as np

from benchmarks import sesolve
from labgauss.physics.ladder import Ladder

SYSTEM = Ladder(offset=7.5, spacing=1, below=11, above=11, bandwidth=305 / 6, rabi=8)
FASTEST = sesolve.Settings(method="vern9", tolerance=3e-9, widths=4.25)
CHIRP = np.linspace(-5, -2, 16) * math.pi / SYSTEM.offset

pair = partial(sesolve.pair, SYSTEM, CHIRP, FASTEST)

if __name__ == "__main__":
    sesolve.search(SYSTEM, CHIRP)
