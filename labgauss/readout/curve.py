"""A continuous scan: cleaned, its axis calibrated, and its height fitted at each trial."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from labgauss.physics.arrays import Floats
from labgauss.readout.axis import fit_curve
from labgauss.readout.findings import CurveFit, Estimate, Expectation, Readout, Trace, Verdict
from labgauss.readout.heights import fit_heights
from labgauss.readout.points import Points
from labgauss.readout.texture import (
    SHORTEST,
    find_background,
    find_half_width,
    find_mean,
    find_noise,
    find_polarity,
    is_smooth,
    without_spikes,
)

_ROUGH = (
    "neighbouring points do not follow one curve: the scan is flat or mostly noise. The beam may "
    "be blocked, the exposure too short, or the chirp may jitter by more than a peak's width."
)
_SPARSE = (
    "the scan has too few points, or none near a trial. Check the choice of axis and its scale."
)
MISFIT = (
    "the scan does not follow the model for this number and these parameters, so the axis is "
    "taken as recorded. The chirp, κ or the phase may be off: see labgauss calibrate."
)


@dataclass(frozen=True, eq=False)
class Curve:
    """A scan against calibrated |ξ|, measured from its background."""

    points: Points
    heights: Mapping[int, Estimate]  # at each trial that the scan resolves
    local_fits: Mapping[int, Trace]
    mean: float
    noise: float  # of one point


Judge = Callable[[Curve, Expectation], Readout]


def read_curve(points: Points, expected: Expectation, judge: Judge) -> Readout:
    """Read a scan with the given judge. Of one that covers both signs, the clearer side counts."""
    sides = [s for s in (expected.side, -expected.side) if np.any(s * points.xi > 1.5)]
    readouts = [_read_side(points, expected, judge, side) for side in sides or [expected.side]]
    return max(
        readouts,
        key=lambda each: (
            each.trouble is None,
            sum(f.verdict in (Verdict.FACTOR, Verdict.MULTIPLE) for f in each.findings),
        ),
    )


def _read_side(points: Points, expected: Expectation, judge: Judge, side: int) -> Readout:
    points = points.select(side * points.xi >= 0)
    points = points.select(np.argsort(side * points.xi, kind="stable"))
    if len(points) < SHORTEST:
        return points.unreadable(_SPARSE)
    polarity = find_polarity(points)
    if not expected.model:
        expected = replace(expected, half_width=find_half_width(points, expected.half_width))
    points, notes = without_spikes(points.rescaled(0.0, polarity), expected.half_width)
    noise = find_noise(points, expected.half_width)
    if noise >= 0.7 * np.std(points.value) or not is_smooth(points, expected.half_width):
        return points.rescaled(0.0, polarity).unreadable(_ROUGH, notes)

    fit = None
    if expected.model:
        fit = _fit(points.rescaled(0.0, polarity), expected.model, expected, side)
        notes += [] if fit else [MISFIT]
    if fit and not points.zeroed:
        points = points.rescaled(0.0, math.copysign(1.0, polarity * fit.gain.value))
    xi = points.xi
    if fit and fit.scale and fit.offset:
        xi = fit.scale.value * xi + fit.offset.value
    points = replace(points, xi=np.abs(xi) * expected.stretch)
    if not points.zeroed:
        points = points.rescaled(find_background(points, noise), 1.0)
    heights, local_fits = fit_heights(points, expected.half_width * expected.stretch)
    if not heights:
        return points.unreadable(_SPARSE, notes)
    readout = judge(Curve(points, heights, local_fits, find_mean(points), noise), expected)
    return replace(readout, warnings=(*notes, *readout.warnings), curve_fit=fit, side=side)


def _fit(
    points: Points, model: Callable[[Floats], Floats], expected: Expectation, side: int
) -> CurveFit | None:
    """Labs often record the chirp's magnitude, so the model is also tried mirrored."""
    fit = fit_curve(points, model, expected.half_width)
    if fit is None and side != expected.side:
        return fit_curve(points, lambda xi: model(-xi), expected.half_width)
    return fit


def in_levels(curve: Curve, unit: float) -> Curve:
    """The curve in multiples of `unit`."""
    return Curve(
        curve.points.rescaled(0.0, unit),
        {
            trial: Estimate(height.value / unit, height.stderr and height.stderr / unit)
            for trial, height in curve.heights.items()
        },
        {trial: Trace(fit.xi, fit.level / unit) for trial, fit in curve.local_fits.items()},
        curve.mean / unit,
        curve.noise / unit,
    )
