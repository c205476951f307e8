"""A two-photon transition through equidistant intermediate levels, driven by a chirped pulse."""

from dataclasses import dataclass

import numpy as np
from scipy.special import wofz

from labgauss.physics.arrays import Complexes, Floats
from labgauss.physics.sums import chunks


@dataclass(frozen=True)
class Ladder:
    """H = Σ δ_m|m⟩⟨m| − Ω f(t) Σ(|m⟩⟨g| + |e⟩⟨m|) + h.c., with δ_m = δ + mΔ for m = −M′…M.

    The pulse is f(t) = f₀ exp(−(Δω f₀ t)²/2) with f₀² = 1/(1 − ia) and a = Δω²φ″.
    """

    offset: float  # δ
    spacing: float  # Δ
    below: int  # M′
    above: int  # M
    bandwidth: float  # Δω
    rabi: float  # Ω

    @property
    def levels(self) -> Floats:
        """δ_m, the levels' offsets from half the two-photon transition frequency."""
        return self.offset + self.spacing * np.arange(-self.below, self.above + 1.0)


def amplitude(ladder: Ladder, chirp: Floats) -> Complexes:
    """c = −π (Ω/Δω)² Σ exp(−z_m²) erfc(i z_m), with z_m = (δ_m/Δω) √(1 − ia), in a weak field.

    Each term is the Faddeeva function w(−z_m), which stays finite where erfc overflows.
    """
    reduced = ladder.levels / ladder.bandwidth
    root = np.sqrt(1 - 1j * ladder.bandwidth**2 * chirp)
    total = np.empty(len(chirp), dtype=np.complex128)
    for part in chunks(len(chirp), len(reduced)):
        total[part] = wofz(-np.outer(root[part], reduced)).sum(axis=1)
    return -np.pi * (ladder.rabi / ladder.bandwidth) ** 2 * total
