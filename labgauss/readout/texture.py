"""What a continuous scan, sorted by ξ, tells of itself: polarity, sharpness, noise and floor."""

import math

import numpy as np

from labgauss.physics.arrays import Floats
from labgauss.readout.fits import fit_powers, polynomial, scatter
from labgauss.readout.points import Points

SHORTEST = 12  # points


def find_polarity(points: Points) -> float:
    """A Gauss sum has a floor and peaks. Windows around the trials alone need not show that."""
    if points.zeroed:
        return 1.0
    low, middle, high = np.quantile(points.value, [0.05, 0.5, 0.95])
    steps = np.diff(np.abs(points.xi))
    if steps[steps > 0.3].sum() > 0.5 * steps.sum() and (low >= 0 or high <= 0):
        return math.copysign(1.0, middle)
    return 1.0 if high - middle >= middle - low else -1.0


def find_half_width(points: Points, usual: float) -> float:
    """More levels than usual make sharper peaks, as the scan's autocorrelation shows."""
    xi = np.abs(points.xi)
    steps = np.diff(xi)
    step = float(np.median(steps[steps > 0])) if steps.any() else usual
    if step > usual or not 12 * step < np.ptp(xi) <= 3 * step * len(xi):
        return usual
    even = np.interp(np.arange(xi[0], xi[-1], step), xi, points.value)
    even = np.clip(even, *np.quantile(even, [0.01, 0.99]))
    even -= even.mean()
    lags = np.arange(min(math.ceil(usual / step) + 1, 200, len(even) // 2))
    alike = np.array([even[lag:] @ even[: len(even) - lag] for lag in lags])
    if len(alike) < 2 or not alike[1] > 0.25 * alike[0] > 0 or alike[-1] > 0.35 * alike[0]:
        return usual  # mere noise, or no sharper than usual
    return step * float(np.interp(-0.5, -np.minimum.accumulate(alike) / alike[0], lags))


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


def without_spikes(points: Points, half_width: float) -> tuple[Points, list[str]]:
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


def find_noise(points: Points, half_width: float) -> float:
    """A typical point's error: the roughness between close neighbours, else what is stated."""
    _, kink, gap = _kinks(points)
    close = gap <= 0.75 * half_width
    stated = None if points.sigma is None else float(np.median(points.sigma))
    if close.sum() >= SHORTEST:
        return scatter(kink[close]) / 1.4
    # On a coarse grid the kinks are mostly the curve's own, and only bound the noise.
    return scatter(kink) / 4 if stated is None else stated


def is_smooth(points: Points, half_width: float) -> bool:
    """Whether close neighbours are alike. Ranks keep a few high points from deciding that."""
    if np.ptp(points.value) == 0:
        return False
    rank = np.searchsorted(np.sort(points.value), points.value).astype(np.float64)
    close = np.abs(np.diff(points.xi)) <= 0.6 * half_width
    return bool(close.sum() < 30 or np.mean(np.diff(rank)[close] ** 2) < 1.6 * np.var(rank))


def find_background(points: Points, noise: float) -> Floats | float:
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


def find_mean(points: Points) -> float:
    """The mean over ξ, however unevenly it was sampled, away from the great peak at ξ = 0."""
    away = points.select(points.xi > min(0.4, points.xi.max() / 2))
    steps = np.gradient(away.xi) if len(away) > 1 else np.ones(1)
    weights = np.minimum(steps, 3 * np.quantile(steps, 0.95)) + 1e-12
    return float(np.average(np.minimum(away.value, np.quantile(away.value, 0.99)), weights=weights))
