"""The pulse train at any drive: one exact rotation of the Bloch vector for each pulse."""

import math

import numpy as np

from labgauss.physics.arrays import Floats
from labgauss.physics.compilation import kernel
from labgauss.physics.pulse_train import Train


def population(train: Train) -> float:
    """|c|² after the train, averaged over its noise.

    The noise of each pulse is independent, so the mean of the product of the rotations is the
    product of their means.
    """
    contrast = np.exp(-np.square(train.phase_jitter) / 2) * np.ones(len(train.indices))
    survival = np.exp(-train.dephasing * np.diff(train.indices, prepend=train.indices[0]))
    phases = np.array([train.phases], dtype=np.float64)
    return float(_rotate(phases, float(train.area), contrast, survival)[0])


def noiseless_population(phases: Floats, area: float) -> Floats:
    """|c|² for each row of phases θ_n."""
    whole = np.ones(phases.shape[1])
    return _rotate(phases, float(area), whole, whole)


@kernel
def _rotate(phases: Floats, area: float, contrast: Floats, survival: Floats) -> Floats:
    """`contrast` is |⟨exp(iθ_n)⟩|, and `survival` the coherence kept since the pulse before."""
    trains, pulses = phases.shape
    sine, cosine = math.sin(area / pulses), math.cos(area / pulses)
    result = np.empty(trains)
    for train in range(trains):
        excited, coherence = 0.0, 0j  # ρ_ee and ρ_eg
        for n in range(pulses):
            axis = complex(math.cos(phases[train, n]), math.sin(phases[train, n]))
            coherence *= survival[n]
            overlap = axis * coherence.conjugate()
            mixing, inversion = sine * cosine * contrast[n], 1 - 2 * excited
            excited += sine**2 * inversion - 2 * mixing * overlap.imag
            coherence = cosine**2 * coherence + axis * (
                sine**2 * contrast[n] ** 4 * overlap + 1j * mixing * inversion
            )
        result[train] = min(max(excited, 0.0), 1.0)
    return result
