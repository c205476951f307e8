"""The reciprocal sum of 201 terms, against the same in vectorised NumPy integers."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from labgauss.physics.arrays import Complexes
from labgauss.physics.pulse_train import pulse_indices
from labgauss.physics.sums import reciprocal_sum

NUMBER, PULSES = 11003 * 11027 * 11047, 201
ROWS_PER_CHUNK = 512  # small enough for the processor's cache


def pair(scale: float, folder: Path) -> tuple[Callable[[], Complexes], Callable[[], Complexes]]:
    """A million trials at scale 1."""
    trials = np.arange(1, math.ceil(1_000_000 * scale) + 1, dtype=np.int64)

    def peer() -> Complexes:
        squares = np.arange(1, PULSES // 2 + 1) ** 2  # n and −n give the same term
        sums = []
        for chunk in np.array_split(trials[:, None], math.ceil(len(trials) / ROWS_PER_CHUNK)):
            angles = squares * (NUMBER % chunk) % chunk * (math.tau / chunk)
            sums.append(np.cos(angles).sum(axis=1) - 1j * np.sin(angles).sum(axis=1))
        return np.asarray((1 + 2 * np.concatenate(sums)) / PULSES)

    return lambda: reciprocal_sum(NUMBER, trials, pulse_indices(PULSES)), peer
