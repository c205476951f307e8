"""A weak-field Floquet scan of N = 1001, against the direct sum in chunked NumPy."""

import itertools
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.special import jv

from labgauss.physics.arrays import Floats
from labgauss.physics.floquet import Floquet
from labgauss.physics.solvers import chirped_population

NUMBER, WIDTH, PHASE = 1001, 600.0, math.pi / 2
KAPPA = math.tau * 4e6 + math.pi / 4
ROWS_PER_CHUNK = 16  # small enough for the processor's cache

_calls = itertools.count()


def pair(scale: float, folder: Path) -> tuple[Callable[[], Floats], Callable[[], Floats]]:
    """100,000 points at scale 1, up to ξ = √N."""
    chirp = np.linspace(0, math.sqrt(NUMBER), math.ceil(100_000 * scale)) * math.pi / NUMBER

    def ours() -> Floats:
        # A κ that differs in its last bits makes each call compute its weights, as the peer does.
        kappa = KAPPA + next(_calls) * math.ulp(KAPPA)
        return chirped_population(Floquet(NUMBER, 1, WIDTH, kappa, PHASE, 1), chirp)

    def peer() -> Floats:
        offsets = np.arange(math.ceil(5.5 * WIDTH))
        # The sidebands either side of the resonance share a phase, which halves the work.
        orders = NUMBER + np.array([offsets, -offsets])
        weights = (jv(orders, KAPPA) * np.exp(-1j * PHASE * orders)).sum(axis=0)
        weights *= math.sqrt(math.tau) / WIDTH * np.exp(-((offsets / WIDTH) ** 2) / 2)
        weights[0] /= 2
        chunks = np.array_split(chirp, math.ceil(len(chirp) / ROWS_PER_CHUNK))
        sums = [np.exp(1j * np.outer(chunk, offsets**2 / 2)) @ weights for chunk in chunks]
        return np.asarray(np.abs(np.concatenate(sums)) ** 2)

    return ours, peer
