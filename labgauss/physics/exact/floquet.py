"""The modulated two-level atom at any drive, at a cost that hardly grows with κ.

With H = −A(t) exp(iΘ(t))|e⟩⟨g| + h.c. and A slow, population moves only around the times at which
the detuning Θ′ passes zero, twice in each microwave period. There the solver takes sixth-order
Magnus steps. Elsewhere it leaps over any number of oscillations along the dressed states. Both
kinds of step are rotations, held as the first column (g, e) of a matrix in SU(2).
"""

import cmath
import math
import sys
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from labgauss.physics.arrays import Complexes, Floats
from labgauss.physics.compilation import kernel
from labgauss.physics.exact import refinement
from labgauss.physics.floquet import Floquet
from labgauss.physics.pulse import Pulse

_RADIANS_PER_STEP = 1.2
_RADIANS_PER_LEAP = 24.0  # at least, or the dressed states do not converge
_LEAP_FRACTION = 0.42  # of the time in which the detuning or the envelope changes
_STEPS_PER_RUN = 4  # of one size
_RUNS_PER_BATCH = 1 << 13
_TABLE_SIZES = [1 << power for power in range(9, 22)]
_TABLE_ERROR = 1e-9
_LEAP_RESIDUAL = 1e-10

# Chebyshev nodes on −1…1, with the matrices that differentiate and integrate on them.
_ORDER = 12
_NODES = chebyshev.chebpts2(_ORDER)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _ORDER - 1))
_DERIVATIVE = chebyshev.chebvander(_NODES, _ORDER - 2) @ chebyshev.chebder(_TO_SERIES)
_INTEGRAL = chebyshev.chebint(_TO_SERIES, lbnd=-1).sum(axis=0)
_GAUSS_NODE = math.sqrt(0.15)

_Rotation = tuple[complex, complex]


class _Field(NamedTuple):
    """Θ = δt − κ sin(Δt + φ) − βt²/2, and what the step sizes need to know about A."""

    detuning: float
    kappa: float
    spacing: float
    phase: float
    sweep: float  # β
    reach: float  # the table of A spans ±reach
    peak: float  # the largest |A|
    envelope_rate: float  # how fast A changes


def population(floquet: Floquet, chirp: Floats) -> Floats:
    """|c|² after the pulse, for each φ″."""
    term = abs(floquet.rabi) / floquet.bandwidth / math.sqrt(1 + abs(floquet.kappa))
    # κ sin(Δt + φ) cannot be held more precisely than κ itself.
    tolerance = max(refinement.TOLERANCE, 10 * sys.float_info.epsilon * abs(floquet.kappa))
    return refinement.populations(partial(_march, floquet), chirp, term, tolerance)


def seconds(floquet: Floquet, chirp: float) -> float:
    """About how long one core needs for one point."""
    pulse = Pulse(floquet.bandwidth, chirp, floquet.third_order)
    spacing, coupling = abs(floquet.spacing), abs(floquet.rabi) * pulse.peak
    crossings = 2 * pulse.reach * spacing / math.pi
    per_crossing = 1e-5 + 1.5e-5 * math.log(1 + abs(floquet.kappa))
    # The share of the time in which the drive is too strong for a leap.
    stepped = min(1.0, 4 * coupling / (1 + abs(floquet.kappa)) / spacing)
    return 5e-4 + crossings * per_crossing + 3e-5 * pulse.reach * coupling * stepped


def _march(floquet: Floquet, chirp: float, fineness: int) -> Iterator[float]:
    pulse = Pulse(floquet.bandwidth, chirp, floquet.third_order)
    table, envelope_rate = _tabulate(pulse)
    table = floquet.rabi * table
    modulation = (floquet.detuning, floquet.kappa, floquet.spacing, floquet.phase)
    peak = np.abs(table[:, 0]).max()
    field = _Field(*map(float, (*modulation, pulse.sweep, pulse.reach, peak, envelope_rate)))
    time, state = -pulse.reach, (1 + 0j, 0j)
    while time < pulse.reach:
        start = time
        time, state = _advance(field, table, fineness, start, state)
        if not time > start:
            raise refinement.ConvergenceError(
                f"the exact solver's steps vanish at a drive of {floquet.rabi:g} and a kappa of "
                f"{floquet.kappa:g}. Use smaller values."
            )
        yield abs(state[1])


@lru_cache(maxsize=4)
def _tabulate(pulse: Pulse) -> tuple[Complexes, float]:
    """Rows of the envelope and its second and fourth differences, and its rate of change."""
    for size in _TABLE_SIZES:
        interval = 2 * pulse.reach / size
        values = pulse.envelope(interval * np.arange(-2.0, size + 3) - pulse.reach)
        roughness = np.abs(np.diff(values, 6)).max() / np.abs(values).max()
        if roughness * 5 / 1024 < _TABLE_ERROR:
            columns = [values[2:-2], np.diff(values[1:-1], 2), np.diff(values, 4)]
            return np.column_stack(columns), roughness ** (1 / 6) / interval
    raise refinement.ConvergenceError(
        f"the exact solver cannot resolve a pulse with a third-order dispersion of "
        f"{pulse.third_order:g}. Use the weak-field solver, or less dispersion."
    )


@kernel
def _advance(
    field: _Field, table: Complexes, fineness: int, time: float, state: _Rotation
) -> tuple[float, _Rotation]:
    """Take one batch of steps and leaps."""
    swing = field.kappa * field.spacing**2
    jerk = abs(swing * field.spacing) ** (1 / 3)
    modulation_rate = min(jerk, abs(field.spacing))
    stride = math.sqrt(fineness)
    for _ in range(_RUNS_PER_BATCH):
        detuning = abs(_detuning(field, time))
        slope = abs(swing * math.sin(field.spacing * time + field.phase) - field.sweep)
        length = 0.0
        if detuning > 4 * field.peak:
            change = slope / detuning + math.sqrt(jerk**3 / detuning) + field.envelope_rate
            length = _LEAP_FRACTION / stride / (change + modulation_rate / 2)
        if length * detuning > _RADIANS_PER_LEAP:
            end = time + length
            state = _compose(_leap(field, table, time, end), state)
        else:
            # Where the pulse is faint, a longer step makes no larger an error.
            faintness = field.peak / (abs(_envelope(field, table, time)) + field.peak / 1000)
            radians = _RADIANS_PER_STEP * (faintness if faintness > 1 else 1) ** (1 / 8)
            final_detuning = math.sqrt(detuning**2 + 2 * slope * radians * _STEPS_PER_RUN)
            fastest = (
                final_detuning + jerk + modulation_rate + 2 * (field.peak + field.envelope_rate)
            )
            step = radians / fineness / fastest
            end = time
            for _ in range(_STEPS_PER_RUN):
                start, end = end, end + step
                state = _compose(_magnus_step(field, table, start, end), state)
        time = end
        if time >= field.reach:
            break
    return time, state


@kernel
def _magnus_step(field: _Field, table: Complexes, start: float, end: float) -> _Rotation:
    """The sixth-order Magnus step on three Gauss nodes (Blanes, Casas and Ros, 2000).

    A generator i(v|e⟩⟨g| + h.c. + zσ_z) is held as the complex v and the real z.
    """
    step, centre = end - start, (start + end) / 2
    early, late = centre - _GAUSS_NODE * step, centre + _GAUSS_NODE * step
    before = step * _envelope(field, table, early) * _carrier(field, early)
    middle = step * _envelope(field, table, centre) * _carrier(field, centre)
    after = step * _envelope(field, table, late) * _carrier(field, late)
    slope = math.sqrt(15) / 3 * (after - before)
    bend = 10 / 3 * (after - 2 * middle + before)

    left, left_z = -20 * middle - bend, -2 * (middle.conjugate() * slope).imag
    right, right_z = slope - 1j / 30 * left_z * middle, (middle.conjugate() * bend).imag / 15
    v = middle + bend / 12 + 1j / 120 * (right_z * left - left_z * right)
    z = -(left.conjugate() * right).imag / 120
    # The (3, 3) Padé approximant of the exponential is of the same order, and exactly unitary.
    square = v.real**2 + v.imag**2 + z**2
    even, odd = 1 - square / 10, 0.5 - square / 120
    scale = 2 * odd / (even**2 + odd**2 * square)
    return complex(1 - scale * odd * square, scale * even * z), 1j * scale * even * v


@kernel
def _leap(field: _Field, table: Complexes, start: float, end: float) -> _Rotation:
    """Follow the dressed state (1, ρ exp(iΘ)), with its light shift −Re(A*ρ), and its partner.

    ρ is the slow solution of A − A*ρ² − Θ′ρ + iρ′ = 0. Each Newton sweep adds one superadiabatic
    order to it.
    """
    half = (end - start) / 2
    work = np.zeros((4, _ORDER), np.complex128)
    envelope, detuning, ratio, correction = work[0], work[1], work[2], work[3]
    for j in range(_ORDER):
        time = start + half * (1 + _NODES[j])
        envelope[j], detuning[j] = _envelope(field, table, time), _detuning(field, time)
    for _ in range(_ORDER):
        largest = 0.0
        for j in range(_ORDER):
            real = imaginary = 0.0
            for k in range(_ORDER):
                real += _DERIVATIVE[j, k] * ratio[k].real
                imaginary += _DERIVATIVE[j, k] * ratio[k].imag
            shift = envelope[j].conjugate() * ratio[j]
            residual = envelope[j] - (shift + detuning[j]) * ratio[j]
            residual += complex(-imaginary / half, real / half)
            correction[j] = residual * (1 / (detuning[j].real + 2 * shift.real))
            largest = max(largest, abs(residual.real), abs(residual.imag))
        for j in range(_ORDER):
            ratio[j] += correction[j]
        if largest <= _LEAP_RESIDUAL * field.peak:
            break
    phase = 0.0
    for j in range(_ORDER):
        phase += half * _INTEGRAL[j] * (envelope[j].conjugate() * ratio[j]).real
    first, last = ratio[0] * _carrier(field, start), ratio[-1] * _carrier(field, end)
    turn = cmath.rect(1 / math.sqrt((1 + abs(first) ** 2) * (1 + abs(last) ** 2)), phase)
    return _compose((turn, turn * last), (1 + 0j, -first))


@kernel
def _compose(later: _Rotation, earlier: _Rotation) -> _Rotation:
    (a, b), (ground, excited) = later, earlier
    return a * ground - b.conjugate() * excited, b * ground + a.conjugate() * excited


@kernel
def _envelope(field: _Field, table: Complexes, time: float) -> complex:
    """A(t), by Everett's quintic interpolation."""
    place = min((time / field.reach + 1) / 2, 1.0) * (len(table) - 1)
    left = min(max(int(place), 0), len(table) - 2)  # even for NaN, as nothing checks the bounds
    value = 0j
    for row in range(left, left + 2):
        x = 1 - abs(place - row)
        curve = table[row, 1] + (x * x - 4) / 20 * table[row, 2]
        value += x * (table[row, 0] + (x * x - 1) / 6 * curve)
    return value


@kernel
def _carrier(field: _Field, time: float) -> complex:
    """exp(iΘ)."""
    angle = (field.detuning - field.sweep * time / 2) * time
    angle -= field.kappa * math.sin(field.spacing * time + field.phase)
    return complex(math.cos(angle), math.sin(angle))


@kernel
def _detuning(field: _Field, time: float) -> float:
    """Θ′."""
    modulation = field.kappa * field.spacing * math.cos(field.spacing * time + field.phase)
    return field.detuning - field.sweep * time - modulation
