"""A two-level atom with a linearly swept upper level, under a train of short pulses."""

import math
from dataclasses import dataclass

import numpy as np

from labgauss.physics.arrays import Floats, Integers

_LARGEST_EXPONENT = 500.0


@dataclass(frozen=True, eq=False)
class Train:
    """Pulse n acts as exp(i Ω/K · (exp(iθ_n)|e⟩⟨g| + h.c.)), for the K pulses that pass.

    Phase noise differs from shot to shot, so populations are averages over it.
    """

    indices: Integers  # n, ascending
    phases: Floats  # θ_n
    area: float  # Ω, the whole train's
    phase_jitter: Floats | float = 0.0  # rms of each θ_n, independent from pulse to pulse
    dephasing: float = 0.0  # γ: the atom's coherence falls by exp(−γ) in each period


def pulse_indices(pulses: int) -> Integers:
    """n = −M…M for a train of 2M+1 pulses."""
    return np.arange(pulses, dtype=np.int64) - pulses // 2


def pulse_phases(times: Floats, detuning: float, sweep: float) -> Floats:
    """θ = δt − (Ω_ee/T) t²/2, where `sweep` is Ω_ee/T. At t = nT it is δTn − Ω_ee T n²/2."""
    return (detuning - sweep * times / 2) * times


def population(train: Train) -> float:
    """|c|² = Ω² |mean of exp(iθ_n)|² in a weak field.

    With noise, the cross term of pulses j and k is damped by exp(−(σ_j² + σ_k²)/2 − γ|j − k|).
    """
    count = len(train.indices)
    terms = np.exp(1j * train.phases - np.square(train.phase_jitter) / 2)
    decay = train.dephasing * (train.indices - train.indices[0])
    cross, carried, start = 0.0, 0j, 0
    while start < count:  # in blocks within which exp(decay) cannot overflow
        stop = int(np.searchsorted(decay, decay[start] + _LARGEST_EXPONENT))
        block, growth = terms[start:stop], np.exp(decay[start:stop] - decay[start])
        running = carried + np.cumsum(block * growth)
        cross += np.vdot(block, running / growth - block).real
        if stop < count:
            carried = running[-1] * math.exp(decay[start] - decay[stop])
        start = stop
    return max(0.0, float(count + 2 * cross)) * (train.area / count) ** 2
