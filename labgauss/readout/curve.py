"""A continuous scan: cleaned, its axis calibrated, and its height fitted at each trial."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from labgauss.physics.arrays import Floats
from labgauss.readout.axis import fit_curve
from labgauss.readout.findings import CurveFit, Estimate, Expectation, Readout, Trace, Verdict
from labgauss.readout.fits import fit_powers, polynomial, scatter
from labgauss.readout.points import Points

_SHORTEST = 12  # points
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
    if len(points) < _SHORTEST:
        return points.unreadable(_SPARSE)
    low, middle, high = np.quantile(points.value, [0.05, 0.5, 0.95])
    polarity = 1.0 if points.zeroed or high - middle >= middle - low else -1.0
    points, notes = _without_spikes(points.rescaled(0.0, polarity), expected.half_width)
    noise = _noise(points, expected.half_width)
    if noise >= 0.7 * np.std(points.value) or np.ptp(points.value) == 0:
        return points.rescaled(0.0, polarity).unreadable(_ROUGH, notes)

    fit = None
    if expected.model:
        fit = _fit(points.rescaled(0.0, polarity), expected.model, expected, side)
        notes += [] if fit else [MISFIT]
    xi = points.xi
    if fit and fit.scale and fit.offset:
        xi = fit.scale.value * xi + fit.offset.value
    points = replace(points, xi=np.abs(xi) * expected.stretch)
    if not points.zeroed:
        points = points.rescaled(_background(points, noise), 1.0)
    heights, local_fits = _heights(points, expected.half_width * expected.stretch, noise)
    if not heights:
        return points.unreadable(_SPARSE, notes)
    readout = judge(Curve(points, heights, local_fits, _mean(points), noise), expected)
    return replace(readout, warnings=(*notes, *readout.warnings), curve_fit=fit, side=side)


def _fit(
    points: Points, model: Callable[[Floats], Floats], expected: Expectation, side: int
) -> CurveFit | None:
    """Labs often record the chirp's magnitude, so the model is also tried mirrored."""
    fit = fit_curve(points, model, expected.half_width)
    if fit is None and side != expected.side:
        return fit_curve(points, lambda xi: model(-xi), expected.half_width)
    return fit


def _kinks(points: Points) -> tuple[Floats, Floats, Floats]:
    """For each inner point: what its neighbours predict, its height above that, and their gap."""
    x, y = np.abs(points.xi), points.value
    span = x[2:] - x[:-2]
    share = np.divide(x[1:-1] - x[:-2], span, out=np.full(len(span), 0.5), where=span > 0)
    bend = y[1:-1] - y[:-2] - share * (y[2:] - y[:-2])
    # A smooth curve bends alike at neighbouring points, and a spike the opposite way.
    beside = np.pad(bend, 1, mode="reflect")
    kink = (bend - (beside[:-2] + beside[2:]) / 2) / 1.5
    return y[1:-1] - kink, kink, span / 2


def _without_spikes(points: Points, half_width: float) -> tuple[Points, list[str]]:
    """Drop each lone point that is sharper than a peak can be. Coarse stretches are left alone."""
    line, kink, gap = _kinks(points)
    floor, typical = np.quantile(points.value, [0.02, 0.7])
    if typical <= floor:
        return points, []
    sharpness = np.abs(kink) / (np.maximum(line - floor, 0) + typical - floor)
    resolved = gap <= 1.2 * half_width
    allowed = 8 * scatter(sharpness[resolved]) + 0.7 * (gap / half_width) ** 2
    size = np.pad(np.abs(kink), 1)
    spikes = (
        resolved & (sharpness > allowed + 0.05) & (size[1:-1] >= np.maximum(size[:-2], size[2:]))
    )
    if not spikes.any():
        return points, []
    note = f"{spikes.sum()} lone spikes were left out."
    return points.select(~np.pad(spikes, 1)), [note]


def _noise(points: Points, half_width: float) -> float:
    """A typical point's error: the roughness between close neighbours, else what is stated."""
    _, kink, gap = _kinks(points)
    close = gap <= 0.75 * half_width
    stated = None if points.sigma is None else float(np.median(points.sigma))
    if close.sum() >= _SHORTEST:
        return scatter(kink[close]) / 1.4
    # On a coarse grid the kinks are mostly the curve's own, and only bound the noise.
    return scatter(kink) / 4 if stated is None else stated


def _background(points: Points, noise: float) -> Floats | float:
    """A Gauss sum comes close to zero again and again, so the background is its lower envelope.

    Some stretches miss their zeros, so the envelope may slope only if it does so throughout.
    """
    blocks = np.array_split(np.arange(len(points)), max(1, round(float(np.ptp(points.xi)))))
    trend: Floats | float = 0.0
    if len(blocks) >= 4 and len(blocks[-1]) >= 30:
        centres = np.array([points.xi[block].mean() for block in blocks])
        floors = np.array([np.quantile(points.value[block], 0.015) for block in blocks])
        terms = fit_powers(centres, floors, None, range(2 if len(blocks) < 7 else 3))
        if np.ptp(polynomial(terms, centres)) > 6 * np.std(floors - polynomial(terms, centres)):
            trend = polynomial(terms, points.xi)
    return trend + float(np.quantile(points.value - trend, 0.01)) + 0.5 * noise


def _mean(points: Points) -> float:
    """The mean over ξ, however unevenly it was sampled, away from the great peak at ξ = 0."""
    away = points.select(points.xi > min(0.4, points.xi.max() / 2))
    steps = np.gradient(away.xi) if len(away) > 1 else np.ones(1)
    weights = np.minimum(steps, 3 * np.quantile(steps, 0.95)) + 1e-12
    return float(np.average(np.minimum(away.value, np.quantile(away.value, 0.99)), weights=weights))


def _heights(
    points: Points, half_width: float, noise: float
) -> tuple[dict[int, Estimate], dict[int, Trace]]:
    """Fit the top of the peak, or the bottom of the zero, and read the fit at the trial itself."""
    heights, local_fits = {}, {}
    nearest = np.round(points.xi)
    for trial in np.unique(nearest[np.abs(points.xi - nearest) <= 0.8 * half_width]).tolist():
        low, high = np.searchsorted(points.xi, [trial - 1.1 * half_width, trial + 1.1 * half_width])
        near = points.select(np.arange(low, high))
        x = (near.xi - trial) / half_width
        places = len(np.unique(np.round(x, 1)))
        if trial < 1 or (x.min() > 0.3 or x.max() < -0.3):
            continue
        powers = range(min(places, 5)) if x.min() < 0 < x.max() else range(1)
        if len(powers) == 1:
            near = near.select(np.abs(x) <= np.abs(x).min() + 0.1)
            x = (near.xi - trial) / half_width
        terms = _local_fit(x, near, powers)
        heights[int(trial)] = terms[0]
        if len(powers) > 1:
            dense = np.linspace(x.min(), x.max(), 41)
            local_fits[int(trial)] = Trace(trial + dense * half_width, polynomial(terms, dense))
    return heights, local_fits


def _local_fit(x: Floats, near: Points, powers: range) -> list[Estimate]:
    """All points weigh the same, since weights from the counts would pull the fit down."""
    sigma = None if near.sigma is None else np.full(len(x), np.sqrt(np.median(near.sigma**2)))
    terms = fit_powers(x, near.value, sigma, powers)
    residual = np.abs(near.value - polynomial(terms, x))
    if len(x) > 3 * len(powers) and residual.max() > 8 * scatter(residual) > 1e-3 * terms[0].value:
        keep = residual < residual.max()
        return _local_fit(x[keep], near.select(keep), powers)
    return terms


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
