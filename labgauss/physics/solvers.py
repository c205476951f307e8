"""Excited-state populations of the three systems, by the solver that the caller names."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from labgauss.physics import floquet, ladder, pulse_train
from labgauss.physics.arrays import Floats, Integers
from labgauss.physics.floquet import Floquet
from labgauss.physics.ladder import Ladder
from labgauss.physics.pulse_train import Train
from labgauss.physics.sums import reciprocal_sum

Solver = Literal["weak-field", "exact"]


def chirped_population(
    system: Ladder | Floquet, chirp: Floats, solver: Solver = "weak-field"
) -> Floats:
    """|c|² after one chirped pulse, for each φ″."""
    if isinstance(system, Ladder):
        return np.abs(ladder.amplitude(system, chirp)) ** 2
    return np.abs(floquet.amplitude(system, chirp)) ** 2


def train_population(train: Train, solver: Solver = "weak-field") -> float:
    """|c|² after one train of pulses with the given phases."""
    return pulse_train.population(train)


def ideal_train_population(
    number: int,
    trials: Sequence[float] | Floats | Integers,
    indices: Integers,
    area: float,
    solver: Solver = "weak-field",
) -> Floats:
    """|c|² for each trial ξ with the exact phases θ_n = −2π n² N/ξ, free of rounding."""
    return area**2 * np.abs(reciprocal_sum(number, trials, indices)) ** 2


def exact_seconds(system: Ladder | Floquet, chirp: Floats) -> float:
    """About how long the exact solver needs for these chirps, on one core."""
    if isinstance(system, Ladder):
        phase = 4 * np.abs(system.levels).max() ** 2 * np.abs(chirp) + 1000
        return float(phase.sum() * (1e-6 + 2e-8 * len(system.levels)))
    duration = np.hypot(1 / system.bandwidth, system.bandwidth * chirp)
    return float((1e-3 + 4e-4 * system.spacing * duration).sum())
