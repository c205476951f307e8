"""Whether a drive is weak enough for the weak-field formulas."""

import math

import numpy as np

from labgauss.physics.floquet import Floquet, sidebands
from labgauss.physics.ladder import Ladder

_WEAK = 0.1


def depletion(system: Ladder | Floquet) -> float:
    """The share of atoms that a strongly chirped pulse takes out of the ground state."""
    if isinstance(system, Floquet):
        return float(np.sum(np.abs(sidebands(system)[1]) ** 2))
    spectrum = np.exp(-((system.levels / system.bandwidth) ** 2))
    return math.tau * (system.rabi / system.bandwidth) ** 2 * float(spectrum.sum())


def drive_warning(excited: float) -> str | None:
    """The warning to give if first order excites this share of the atoms."""
    if excited <= _WEAK:
        return None
    return (
        f"the drive is too strong for the weak-field solver, which would excite {excited:.0%} "
        "of the atoms and knows no saturation. Lower the drive or use --solver exact."
    )
