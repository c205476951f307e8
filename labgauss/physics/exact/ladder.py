"""The ladder at any drive: a sixth-order splitting into the diagonal and the rank-two coupling.

Both parts are exponentiated exactly, so every step is unitary and costs O(levels). Only the time
in which the pulse sweeps through the resonances is integrated. Outside it |g⟩ and |e⟩ follow the
field adiabatically, so fading the pulse out smoothly there changes the phase of c alone.
"""

import cmath
import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from labgauss.physics.arrays import Floats
from labgauss.physics.compilation import kernel
from labgauss.physics.exact import refinement
from labgauss.physics.ladder import Ladder
from labgauss.physics.pulse import Pulse

# The ten-stage method of Blanes and Moan, J. Comput. Appl. Math. 142, 313 (2002), as fractions of
# a step: a drift under the diagonal comes before each kick by the coupling.
_OUTER_DRIFTS = [
    0.0502627644003922,
    0.413514300428344,
    0.0450798897943977,
    -0.188054853819569,
    0.541960678450780,
]
_OUTER_KICKS = [0.148816447901042, -0.132385865767784, 0.067307604692185, 0.432666402578175]
_DRIFTS = np.array([*_OUTER_DRIFTS, 1 - 2 * sum(_OUTER_DRIFTS), *_OUTER_DRIFTS[:0:-1]])
_KICKS = np.array([*_OUTER_KICKS, *[0.5 - sum(_OUTER_KICKS)] * 2, *_OUTER_KICKS[::-1]])
_KICK_TIMES = np.cumsum(_DRIFTS)
_DRIFTS[0] *= 2  # joined with the last drift of the step before

_RADIANS_PER_STEP = 3.0
_FADE_MARGIN = 9.0  # from the last resonance to the middle of the fade, in units of its width
_FADE_REACH = 6.5
_LEVEL_STEPS_PER_BATCH = 1 << 20


class _Field(NamedTuple):
    """b(t) = coupling · exp(−t²/2σ² − iβt²/2) · fade, which joins |g⟩ and |e⟩ to Σ|m⟩/√L."""

    coupling: float
    duration: float  # σ
    sweep: float  # β
    fade_time: float
    fade_rate: float


def population(ladder: Ladder, chirp: Floats) -> Floats:
    """|c|² after the pulse, for each φ″."""
    term = (ladder.rabi / ladder.bandwidth) ** 2
    return refinement.populations(partial(_march, ladder), chirp, term)


def seconds(ladder: Ladder, chirp: float) -> float:
    """About how long one core needs for one point."""
    steps = sum(_schedule(ladder, chirp, fineness)[2] for fineness in (1, 2))
    return 3e-4 + steps * (7e-7 + 5e-9 * len(ladder.levels))


def _schedule(ladder: Ladder, chirp: float, fineness: int) -> tuple[_Field, float, int]:
    """The faded field, the time ±reach within which it acts, and the number of steps."""
    pulse, levels = Pulse(ladder.bandwidth, chirp), ladder.levels
    coupling = abs(ladder.rabi) * pulse.peak * math.sqrt(len(levels))
    sweep = abs(pulse.sweep)
    fade_time, reach = math.inf, pulse.reach
    if sweep:
        # Only levels that the pulse meets in the order g → m → e are resonances of |g⟩ or |e⟩.
        edge = max(0.0, float((-np.sign(chirp) * levels).max())) + 2 * coupling
        fade_time = edge / sweep + _FADE_MARGIN * fineness**0.25 / math.sqrt(sweep)
        reach = min(reach, fade_time + _FADE_REACH / math.sqrt(sweep))
    field = _Field(coupling, pulse.duration, pulse.sweep, fade_time, math.sqrt(sweep / 2) or 1.0)
    fastest = float(np.abs(levels).max()) + sweep * reach + 2 * coupling + 8 / pulse.duration
    return field, reach, math.ceil(2 * reach * fastest * fineness / _RADIANS_PER_STEP)


def _march(ladder: Ladder, chirp: float, fineness: int) -> Iterator[float]:
    field, reach, steps = _schedule(ladder, chirp, fineness)
    step = 2 * reach / steps
    angles = -step * np.outer(_DRIFTS, ladder.levels)
    cosines, sines = np.cos(angles), np.sin(angles)
    real, imaginary = np.zeros((2, len(ladder.levels)))
    ground, excited = 1 + 0j, 0j
    batch = math.ceil(_LEVEL_STEPS_PER_BATCH / (len(real) + 100))
    for first in range(0, steps, batch):
        starts = step * np.arange(first, min(first + batch, steps)) - reach
        ground, excited = _advance(
            field, starts, step, cosines, sines, real, imaginary, ground, excited
        )
        yield abs(excited)


@kernel
def _advance(
    field: _Field,
    starts: Floats,
    step: float,
    cosines: Floats,
    sines: Floats,
    real: Floats,
    imaginary: Floats,
    ground: complex,
    excited: complex,
) -> tuple[complex, complex]:
    """Take a step from each start. The levels' amplitudes are split so that their loop is SIMD."""
    norm = 1 / math.sqrt(len(real))
    for start in starts:
        for stage in range(len(_KICKS)):
            real_sum = imaginary_sum = 0.0
            for m in range(len(real)):
                x, y = real[m], imaginary[m]
                real[m] = cosines[stage, m] * x - sines[stage, m] * y
                imaginary[m] = sines[stage, m] * x + cosines[stage, m] * y
                real_sum += real[m]
                imaginary_sum += imaginary[m]
            middle = complex(real_sum, imaginary_sum) * norm

            time = start + step * _KICK_TIMES[stage]
            size = field.coupling * math.exp(-((time / field.duration) ** 2) / 2)
            fading = (abs(time) - field.fade_time) * field.fade_rate
            if fading > -6:
                size *= math.erfc(fading) / 2
            phase = cmath.rect(math.sqrt(0.5), -field.sweep * time**2 / 2)

            # The kick turns Σ|m⟩ and the bright mixture of |g⟩ and |e⟩ into each other.
            half_angle = math.sqrt(0.5) * size * step * _KICKS[stage]
            sine, cosine = math.sin(half_angle), math.cos(half_angle)
            bright = phase * ground + phase.conjugate() * excited
            to_bright = 2 * sine * (1j * cosine * middle - sine * bright)
            to_middle = 2 * sine * (1j * cosine * bright - sine * middle) * norm
            ground += phase.conjugate() * to_bright
            excited += phase * to_bright
            for m in range(len(real)):
                real[m] += to_middle.real
                imaginary[m] += to_middle.imag
    return ground, excited
