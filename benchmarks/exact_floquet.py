"""The exact Floquet system of N = 21 under a strong drive, against QuTiP.

`python -m benchmarks.exact_floquet` repeats the search for QuTiP's fastest settings.
"""

import math
from functools import partial

import numpy as np

from benchmarks import sesolve
from labgauss.physics.floquet import Floquet

SYSTEM = Floquet(
    detuning=21, spacing=1, bandwidth=12.71, kappa=200.25 * math.pi, phase=math.pi / 2, rabi=15
)
FASTEST = sesolve.Settings(method="vern9", tolerance=1e-7, widths=5.0)
CHIRP = np.linspace(7, 2, 16) * math.pi / SYSTEM.detuning

pair = partial(sesolve.pair, SYSTEM, CHIRP, FASTEST)

if __name__ == "__main__":
    sesolve.search(SYSTEM, CHIRP)
