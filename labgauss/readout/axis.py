"""The whole scan against its model, to calibrate the axis, the gain and the background."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from labgauss.physics.arrays import Floats
from labgauss.readout.findings import CurveFit, Estimate
from labgauss.readout.fits import least_squares, scatter
from labgauss.readout.points import Points

Model = Callable[[Floats], Floats]

_SCALE_REACH = 0.0125
_OFFSET_REACH = 0.05  # in ξ, but from 3 to 12 half-widths
_DRIFTING = 100  # points, from which on gain and background may drift
_SEARCH_POINTS = 1500
_WIDEST_SEARCH = 200_000  # half-widths from ξ = 0
_EXPLAINS = 0.8  # the least correlation of a model that is to be believed
_OUTLIER = 8.0


def fit_curve(points: Points, model: Model, half_width: float | None) -> CurveFit | None:
    """Fit the model, or return None if it does not explain the scan.

    Without a half-width the axis is held fixed, as it must be for a scan of integers.
    """
    if len(points) < (20 if half_width else 3):
        return None
    scale, offset = _search(points, model, half_width) if half_width else (1.0, 0.0)
    shape = model(scale * points.xi + offset)
    tame = _tamed(shape), _tamed(points.value)
    if abs(_correlation(tame[0][None], tame[1])[0]) < _EXPLAINS:
        return None
    rough = np.polyval(np.polyfit(tame[0] / tame[0].max(), tame[1], 1), shape / tame[0].max())
    points = points.select(np.abs(points.value - rough) <= np.ptp(rough))
    fit = _refine(points, model, half_width, scale, offset)
    outliers = np.abs(fit.residuals) > _OUTLIER * max(scatter(fit.residuals), 1.0)
    if 0 < outliers.sum() < 0.02 * len(points):
        return _refine(points.select(~outliers), model, half_width, scale, offset)
    return fit


def _tamed(values: Floats) -> Floats:
    """With the extremes cut down, so that a few spikes cannot outweigh the curve."""
    return np.clip(values, *np.quantile(values, [0.01, 0.99], method="nearest"))


def _correlation(rows: Floats, values: Floats) -> Floats:
    rows, values = rows - rows.mean(axis=1, keepdims=True), values - values.mean()
    norm = np.linalg.norm(rows, axis=1) * np.linalg.norm(values)
    return np.asarray(rows @ values / np.where(norm > 0, norm, np.inf))


def _search(points: Points, model: Model, half_width: float) -> tuple[float, float]:
    """Try every scale and offset in steps finer than a peak, for χ² has a minimum at each peak."""
    chosen = np.random.default_rng(0).permutation(len(points))[:_SEARCH_POINTS]
    xi, value = points.xi[chosen], _tamed(points.value[chosen])
    if abs(_correlation(_tamed(model(xi))[None], value)[0]) > 0.97:
        return 1.0, 0.0
    reach = float(np.abs(xi).max())
    widths = min(max(math.ceil(_OFFSET_REACH / half_width), 3), 12)
    margin = _SCALE_REACH * reach + (widths + 1) * half_width
    if reach > _WIDEST_SEARCH * half_width:
        return 1.0, 0.0
    dense = np.arange(xi.min() - margin, xi.max() + margin, half_width / 5)
    table = _tamed(model(dense))
    steps = int(_SCALE_REACH * reach / (half_width / 2)) + 1
    scales = 1 + np.linspace(-_SCALE_REACH, _SCALE_REACH, 2 * steps + 1)
    best = (0.0, 1.0, 0.0)
    for offset in half_width * np.arange(-widths, widths + 0.1, 0.5):
        places = np.rint((np.outer(scales, xi) + offset - dense[0]) / (half_width / 5))
        likeness = np.abs(_correlation(table[places.astype(np.intp)], value))
        best = max(best, (float(likeness.max()), float(scales[likeness.argmax()]), float(offset)))
    return best[1], best[2]


def _refine(
    points: Points, model: Model, half_width: float | None, scale: float, offset: float
) -> CurveFit:
    offset_unit = half_width or 0.0
    scale_unit = offset_unit / float(np.abs(points.xi).max())

    @lru_cache(maxsize=4)
    def shape(stretch: float, shift: float) -> Floats:
        return model((scale + stretch * scale_unit) * points.xi + offset + shift * offset_unit)

    size, height = float(np.std(points.value)), float(np.std(shape(0.0, 0.0)))
    slope, intercept = np.polyfit(shape(0.0, 0.0) / height, points.value / size, 1)
    spread = size if points.sigma is None else points.sigma

    # Slow drift would otherwise lean on the peaks' flanks, and pass for an error of the axis.
    slow = np.polynomial.legendre.legvander(2 * points.when - 1, 3).T[1:]
    drifts = len(slow) if half_width and len(points) >= _DRIFTING else 0

    def residuals(stretch: float = 0.0, shift: float = 0.0, **terms: float) -> Floats:
        gain, background = (
            terms[name] + sum(terms[f"{name}{k}"] * slow[k] for k in range(drifts))
            for name in ("gain", "background")
        )
        return (points.value - size * (gain * shape(stretch, shift) / height + background)) / spread

    start = {"gain": float(slope), "background": float(intercept)}
    start |= {f"{name}{k}": 0.0 for name in start for k in range(drifts)}
    start |= {"stretch": 0.0, "shift": 0.0} if half_width else {}
    fit = least_squares(residuals, start, errors_known=points.sigma is not None)
    left = residuals(**{name: each.value for name, each in fit.estimates.items()})

    def estimate(name: str, unit: float, origin: float = 0.0) -> Estimate:
        found = fit.estimates[name]
        return Estimate(origin + found.value * unit, found.stderr and found.stderr * unit)

    return CurveFit(
        scale=estimate("stretch", scale_unit, scale) if half_width else None,
        offset=estimate("shift", offset_unit, offset) if half_width else None,
        gain=estimate("gain", size / height),
        background=estimate("background", size),
        reduced_chi_square=None if points.sigma is None else fit.reduced_chi_square,
        xi=np.abs(points.xi),
        residuals=left / (scatter(left) or 1.0) if points.sigma is None else left,
    )
