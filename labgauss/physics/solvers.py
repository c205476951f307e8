"""Excited-state populations of the three systems, by the solver that the caller names.

The exact solver is imported on first use, because loading its compiler takes a while.
"""

from typing import Literal

import numpy as np

from labgauss.physics import floquet, ladder, pulse_train
from labgauss.physics.arrays import Floats, Integers
from labgauss.physics.cores import core_count
from labgauss.physics.floquet import Floquet
from labgauss.physics.ladder import Ladder
from labgauss.physics.pulse_train import Train
from labgauss.physics.sums import Trials, chunks, reciprocal_sum, reciprocal_table

Solver = Literal["weak-field", "exact"]

_ESTIMATED_POINTS = 32


def chirped_population(
    system: Ladder | Floquet, chirp: Floats, solver: Solver = "weak-field"
) -> Floats:
    """|c|² after one chirped pulse, for each φ″."""
    if solver == "exact":
        from labgauss.physics.exact import floquet as exact_floquet
        from labgauss.physics.exact import ladder as exact_ladder

        if isinstance(system, Ladder):
            return exact_ladder.population(system, chirp)
        return exact_floquet.population(system, chirp)
    if isinstance(system, Ladder):
        return np.abs(ladder.amplitude(system, chirp)) ** 2
    return np.abs(floquet.amplitude(system, chirp)) ** 2


def train_population(train: Train, solver: Solver = "weak-field") -> float:
    """|c|² after one train of pulses with the given phases."""
    if solver == "exact":
        from labgauss.physics.exact.pulse_train import population

        return population(train)
    return pulse_train.population(train)


def ideal_train_population(
    number: int,
    trials: Trials,
    indices: Integers,
    area: float,
    solver: Solver = "weak-field",
) -> Floats:
    """|c|² for each trial ξ with the exact phases θ_n = −2π n² N/ξ, free of rounding."""
    if solver == "exact":
        from labgauss.physics.exact.pulse_train import noiseless_population

        populations = np.empty(len(trials))
        for part in chunks(len(trials), len(indices)):
            phases = -2 * np.pi * reciprocal_table(number, trials[part], indices)
            populations[part] = noiseless_population(phases, area)
        return populations
    return np.abs(area * reciprocal_sum(number, trials, indices)) ** 2


def exact_seconds(system: Ladder | Floquet, chirp: Floats) -> float:
    """About how long the exact solver takes for these chirps in one call, on this machine."""
    from labgauss.physics.exact import floquet as exact_floquet
    from labgauss.physics.exact import ladder as exact_ladder

    if not len(chirp):
        return 0.0
    sample = np.quantile(chirp, (np.arange(_ESTIMATED_POINTS) + 0.5) / _ESTIMATED_POINTS).tolist()
    if isinstance(system, Ladder):
        seconds = [exact_ladder.seconds(system, point) for point in sample]
    else:
        seconds = [exact_floquet.seconds(system, point) for point in sample]
    return float(np.mean(seconds)) * len(chirp) / min(core_count(), len(chirp))
