"""The points of a scan that lie on integers, pooled trial by trial."""

from dataclasses import dataclass, replace

import numpy as np

from labgauss.physics.arrays import Floats, Integers
from labgauss.readout.fits import scatter
from labgauss.readout.points import Points

NO_TRIALS = "no point lies on an integer ξ. Check the choice of axis and its scale."
_OUTLIER = 5.0


@dataclass(frozen=True, eq=False)
class Pooled:
    """One point for each trial, ascending."""

    points: Points
    visits: Integers
    warnings: tuple[str, ...]


def pool(points: Points) -> Pooled:
    """Average the visits to each trial, leaving out one that disagrees with the rest."""
    trial = np.rint(np.abs(points.xi))
    distance = np.abs(np.abs(points.xi) - trial)
    _, group = np.unique(trial, return_inverse=True)
    nearest = np.full(group.max(initial=0) + 1, np.inf)
    np.minimum.at(nearest, group, distance)
    near = distance <= np.minimum(0.02 + 1e-4 * trial, 0.1)
    # Of a continuous scan, only the very point at the trial counts.
    keep = near & (distance <= nearest[group] + 1e-6) if not near.all() else near
    warnings = [f"{np.sum(~keep)} points between integers were left out."] if not keep.all() else []
    points = replace(points, xi=trial).select(keep)
    points = points.select(np.lexsort((points.value, points.xi)))

    _, first, group, visits = np.unique(
        points.xi, return_index=True, return_inverse=True, return_counts=True
    )
    median = (points.value[first + (visits - 1) // 2] + points.value[first + visits // 2]) / 2
    residual = points.value - median[group]
    repeated = visits[group] > 1
    noise = 1.3 * scatter(residual[repeated & (residual != 0)]) if repeated.sum() > 5 else 0.0
    allowed = noise if points.sigma is None else np.maximum(points.sigma, noise)
    span = np.abs(median - np.median(median))[group] if len(points) else residual
    stray = (np.abs(residual) > _OUTLIER * allowed + 0.2 * span) & (visits[group] > 2)
    stray &= np.bincount(group, stray)[group] < visits[group] / 2
    if stray.any():
        warnings.append(f"{stray.sum()} points that disagree with their repeats were left out.")
    points, group = points.select(~stray), group[~stray]
    visits = np.bincount(group).astype(np.int64)

    def mean(values: Floats) -> Floats:
        return np.bincount(group, values) / visits

    value = mean(points.value)
    spread = mean((points.value - value[group]) ** 2) * visits / np.maximum(visits - 1, 1)
    sigma = None
    if points.sigma is not None or noise > 0:
        stated = noise**2 if points.sigma is None else mean(points.sigma**2)
        sigma = np.sqrt(np.maximum(stated, spread) / visits)
    pooled = replace(
        points, xi=np.unique(points.xi), value=value, sigma=sigma, when=mean(points.when)
    )
    return Pooled(pooled, visits, tuple(warnings))
