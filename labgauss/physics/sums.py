"""Gauss sums."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from labgauss.physics.arrays import Complexes, Floats, Integers

_CHUNK_TERMS = 1 << 18


def chunks(points: int, terms: int) -> Iterator[slice]:
    """Slices over `points` that keep a table of points × terms small."""
    size = max(1, _CHUNK_TERMS // max(1, terms))
    return (slice(start, start + size) for start in range(0, points, size))


def phase_sum(weights: Complexes, rates: Floats, x: Floats) -> Complexes:
    """S(x) = Σ w_n exp(i r_n x). With rates r_n quadratic in n this is the continuous Gauss sum."""
    total = np.empty(len(x), dtype=np.complex128)
    for part in chunks(len(x), len(rates)):
        total[part] = (np.exp(1j * np.outer(x[part], rates)) * weights).sum(axis=1)
    return total


def reciprocal_turns(number: int, trial: float, indices: Integers) -> Floats:
    """n²N/ξ modulo 1 for each index n, reduced in exact integers."""
    ratio = Fraction(number) / Fraction(trial)
    top, bottom = ratio.numerator % ratio.denominator, ratio.denominator
    return np.array([n * n * top % bottom / bottom for n in indices.tolist()])


def reciprocal_sum(
    number: int, trials: Sequence[float] | Floats | Integers, indices: Integers
) -> Complexes:
    """A(ξ) = mean over n of exp(−2πi n² N/ξ), for N of any size and any ξ other than 0."""
    values = trials.tolist() if isinstance(trials, np.ndarray) else trials
    return np.array(
        [np.exp(-2j * np.pi * reciprocal_turns(number, xi, indices)).mean() for xi in values],
        dtype=np.complex128,
    )


def highest_ghost(trial: int, indices: Integers) -> float:
    """The largest |A(ℓ)|² that any number which ℓ does not divide could give with these pulses."""
    if trial < 2:
        return 0.0
    residues = np.bincount((indices % trial) ** 2 % trial, minlength=trial)
    return float(np.abs(np.fft.rfft(residues)[1:]).max() / len(indices)) ** 2
