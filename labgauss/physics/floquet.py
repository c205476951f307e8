"""A two-level atom whose upper level a microwave splits into sidebands, under a chirped pulse."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import jv

from labgauss.physics.arrays import Complexes, Floats
from labgauss.physics.sums import phase_sum

_BANDWIDTHS = 6.5  # the spectrum beyond is below 1e-9 of its peak


@dataclass(frozen=True)
class Floquet:
    """H = −Ω f(t) exp(iδt − iκ sin(Δt + φ))|e⟩⟨g| + h.c., with the ladder's pulse f(t)."""

    detuning: float  # δ
    spacing: float  # Δ
    bandwidth: float  # Δω
    kappa: float  # κ
    phase: float  # φ
    rabi: float  # Ω
    third_order: float = 0.0  # φ‴, the cubic spectral phase


@lru_cache(maxsize=16)
def sidebands(floquet: Floquet) -> tuple[Floats, Complexes]:
    """The detunings δ_n = δ − nΔ within the pulse's spectrum, and their weights.

    w_n = (√(2π) Ω/Δω) J_n(κ) exp(−inφ) exp(−δ_n²/2Δω²) exp(iδ_n³φ‴/6)
    """
    centre = floquet.detuning / floquet.spacing
    reach = _BANDWIDTHS * floquet.bandwidth / floquet.spacing
    orders = np.arange(math.floor(centre - reach), math.ceil(centre + reach) + 1.0)
    detunings = floquet.detuning - orders * floquet.spacing
    spectrum = np.exp(
        -((detunings / floquet.bandwidth) ** 2) / 2 + 1j * detunings**3 * floquet.third_order / 6
    )
    bessel = jv(orders, floquet.kappa) * np.exp(-1j * orders * floquet.phase)
    return detunings, math.sqrt(math.tau) * floquet.rabi / floquet.bandwidth * bessel * spectrum


def amplitude(floquet: Floquet, chirp: Floats) -> Complexes:
    """c = Σ w_n exp(iδ_n²φ″/2) in a weak field, up to a phase."""
    detunings, weights = sidebands(floquet)
    return phase_sum(weights, detunings**2 / 2, chirp)
