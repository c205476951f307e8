"""The points of a scan that lie on integers, pooled trial by trial."""

from dataclasses import dataclass, replace

import numpy as np

from labgauss.physics.arrays import Flags, Floats, Integers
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

    group = np.unique(points.xi, return_inverse=True)[1]
    stray, noise = _strays(points, group) if len(points) else (np.zeros(0, dtype=bool), 0.0)
    if stray.any():
        warnings.append(f"{stray.sum()} points that disagree with their repeats were left out.")
    points, group = points.select(~stray), group[~stray]
    visits = np.bincount(group).astype(np.int64)

    weight = np.ones(len(points)) if points.shots is None else points.shots
    share = weight / np.bincount(group, weight)[group]

    def mean(values: Floats) -> Floats:
        return np.bincount(group, share * values).astype(np.float64)

    value = mean(points.value)
    sigma = None
    if points.sigma is not None or noise > 0:
        stated = mean(share * (noise if points.sigma is None else points.sigma) ** 2)
        seen = mean((points.value - value[group]) ** 2) / np.maximum(visits - 1, 1)
        sigma = np.sqrt(np.maximum(stated, seen))
    pooled = replace(
        points,
        xi=np.unique(points.xi),
        value=value,
        sigma=sigma,
        when=mean(points.when),
        shots=None,
    )
    return Pooled(pooled, visits, tuple(warnings))


def _strays(points: Points, group: Integers) -> tuple[Flags, float]:
    """Which of these points, sorted by trial and value, are spikes; and the noise of a repeat."""
    visits = np.bincount(group)
    first = np.cumsum(visits) - visits
    lower, upper = points.value[first + (visits - 1) // 2], points.value[first + visits // 2]
    residual = points.value - ((lower + upper) / 2)[group]
    repeated = visits[group] > 1
    noise = 1.3 * scatter(residual[repeated & (residual != 0)]) if repeated.sum() > 5 else 0.0
    allowed = noise if points.sigma is None else np.maximum(points.sigma, noise)
    bulk = float(np.median(points.value))
    height = np.minimum(np.abs(lower - bulk), np.abs(upper - bulk))
    stray = np.abs(residual) > _OUTLIER * allowed + 0.3 * height[group]
    # Two visits cannot outvote each other, so one goes only if it is beyond all else in the scan.
    beyond = np.abs(points.value - bulk) > 1.35 * height.max()
    stray &= (visits[group] > 2) | beyond
    return stray & (np.bincount(group, stray) <= visits / 2)[group], noise
