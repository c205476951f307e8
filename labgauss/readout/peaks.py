"""The ladder's and the continuous Floquet readout: a factor ℓ is a peak of level ℓ."""

from dataclasses import replace

import numpy as np

from labgauss.readout.curve import Curve, in_levels, read_curve
from labgauss.readout.findings import Expectation, Readout
from labgauss.readout.level_law import even_weight, read_levels
from labgauss.readout.points import Points
from labgauss.readout.primes import split_twos

_DARK = (
    "the trials are all but dark. κ may be wrong modulo π, or the phase may have the wrong sign."
)
_DISORDER = (
    "the peaks are not those of a Gauss sum. The chirp's sign, zero or scale may be off, or the "
    "scan may have too few levels or sidebands for this number."
)


def read_peaks(points: Points, expected: Expectation) -> Readout:
    """Fit the peak at each trial and judge it by the level law."""
    return read_curve(points, expected, _judge)


def _unit(curve: Curve, expected: Expectation) -> float:
    """The signal of level 1, from the scan's mean and the trials whose level is known."""
    twos = expected.twos
    known = [
        height.value / even_weight(trial, twos)
        for trial, height in curve.heights.items()
        if split_twos(trial)[1] == 1 and even_weight(trial, twos)
    ]
    from_mean = curve.mean / (expected.mean_level * expected.stretch)
    if not known:
        return from_mean
    typical = float(np.mean(known))
    if len(known) > 1 and np.ptp(known) < 0.25 * typical:  # the sums are complete
        return float(np.clip(typical, from_mean / 2.5, from_mean * 4))
    return float(np.clip((typical + from_mean) / 2, from_mean / 1.5, from_mean * 1.5))


def _judge(curve: Curve, expected: Expectation) -> Readout:
    unit = _unit(curve, expected)
    if unit <= 0:
        return curve.points.unreadable(_DARK)
    curve = in_levels(curve, unit)
    readout, strays = read_levels(curve.points.trace, curve.heights, curve.noise, expected.twos)
    # The factors' line measures the unit best. It may only make verdicts stricter, though, or
    # a ghost that passed for a factor would confirm itself.
    if "slope" in readout.fits and (slope := readout.fits["slope"].value) > 1.1:
        curve = in_levels(curve, slope)
        readout, strays = read_levels(curve.points.trace, curve.heights, curve.noise, expected.twos)
    readout = replace(readout, local_fits=curve.local_fits)
    if max(height.value for height in curve.heights.values()) < 0.4:
        return readout.doubted(_DARK)
    lit = sum(even_weight(trial, expected.twos) == 0 for trial in strays)  # that must be dark
    return readout.doubted(_DISORDER if len(strays) + lit > 1 + len(curve.heights) // 5 else None)
