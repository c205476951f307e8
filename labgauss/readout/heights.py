"""The height of a continuous scan at each trial, from a fit to the points around it."""

import numpy as np

from labgauss.physics.arrays import Floats
from labgauss.readout.findings import Estimate, Trace
from labgauss.readout.fits import fit_powers, polynomial, scatter
from labgauss.readout.points import Points


def fit_heights(points: Points, half_width: float) -> tuple[dict[int, Estimate], dict[int, Trace]]:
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
        heights[int(trial)] = _at_trial(x, near, terms[0])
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


def _at_trial(x: Floats, near: Points, fitted: Estimate) -> Estimate:
    """The fit, unless the curve is too sharp for it and a point lies right on the trial."""
    on = np.abs(x) < 0.02
    if near.sigma is None or not on.any() or (fitted.stderr or 0) < 5 * near.sigma[on].max():
        return fitted
    return Estimate(float(np.median(near.value[on])), float(near.sigma[on].max()))
