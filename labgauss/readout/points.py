"""A scan made ready to read: per shot, with errors, less the dark level, free of drift."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from labgauss.physics.arrays import Flags, Floats, Integers
from labgauss.readout.findings import Readout, Trace
from labgauss.readout.fits import scatter
from labgauss.scans.scan import Scan

_LIGHT_SEEN = 5.0  # standard errors between the reference and the dark level

NO_LIGHT = (
    "the reference is no brighter than the dark level. The beam may be blocked, the detector off, "
    "the noise too great, or a setting so far off that ξ = 1 is dark: see labgauss calibrate."
)


@dataclass(frozen=True, eq=False)
class Points:
    """The lit points of a scan."""

    xi: Floats
    value: Floats
    sigma: Floats | None
    when: Floats  # from 0 to 1, in the order taken
    zeroed: bool = False  # whether no light gives 0, and more light more
    referenced: bool = False  # whether drift has been taken out
    trouble: str | None = None
    shots: Floats | None = None

    def __len__(self) -> int:
        return len(self.xi)

    def select(self, keep: Flags | Integers) -> Self:
        """Only these points, or these points in another order."""
        columns: dict[str, Any] = {
            name: data[keep] for name, data in vars(self).items() if isinstance(data, np.ndarray)
        }
        return replace(self, **columns)

    def rescaled(self, zero: Floats | float, unit: Floats | float) -> Self:
        """The points measured from `zero`, in multiples of `unit`."""
        sigma = None if self.sigma is None else self.sigma / np.abs(unit)
        return replace(self, value=(self.value - zero) / unit, sigma=sigma)

    @property
    def trace(self) -> Trace:
        """The points, for a figure."""
        return Trace(np.abs(self.xi), self.value, self.sigma)

    def unreadable(self, trouble: str, warnings: Iterable[str] = ()) -> Readout:
        """The readout of points in which no level can be found."""
        return Readout(self.trace, trouble=trouble, warnings=tuple(warnings), normalised=False)


def is_counted(scan: Scan) -> bool:
    """Whether the signal is photon counts. A name is not enough: they must look like counts too."""
    signal = scan.signal
    if scan.unit not in (None, "counts") or np.any(signal < 0):
        return False
    whole = bool(np.all(signal == np.round(signal)))
    if scan.shots is not None:  # a noiseless simulator gives fractions
        return whole or scan.unit == "counts"
    if not whole or len(scan) < 8:
        return whole
    # A digitiser gives whole numbers too, but may be far smoother than counts can be.
    ends = np.array_split(np.sort(signal), 4)[::3] if len(scan) >= 20 else []
    if any(np.var(end) < 0.02 * end.mean() - 1 for end in ends):
        return False
    return bool(scatter(np.diff(signal, 2)) >= math.sqrt(np.median(signal)))


def prepare(scan: Scan) -> Points:
    """Use the dark and reference points, where the scan has them."""
    shots = np.ones(len(scan)) if scan.shots is None else scan.shots
    sigma = None
    if scan.sigma is not None and np.any(scan.sigma > 0):
        # An error of zero, as √n gives for no counts, is not to be taken at its word.
        sigma = np.maximum(scan.sigma, scan.sigma[scan.sigma > 0].min()) / shots
    elif is_counted(scan):
        sigma = np.sqrt(np.maximum(scan.signal, 1)) / shots
    when = np.linspace(0, 1, len(scan))
    points = Points(scan.xi, scan.signal / shots, sigma, when, shots=scan.shots)
    none = np.zeros(len(scan), dtype=bool)
    dark = none if scan.dark is None else scan.dark
    reference = (none if scan.reference is None else scan.reference) & ~dark
    if dark.any() and not dark.all():
        points = _zeroed(points, dark, reference if reference.any() else ~dark)
    if points.trouble is None and reference.sum() >= 3:
        points = _steadied(points, dark, reference)
    return points.select(~dark)


def _mean(points: Points) -> tuple[float, float]:
    """The mean and the variance of the mean."""
    if points.sigma is not None:
        variance = float(np.mean(points.sigma**2))
    else:
        variance = float(np.var(points.value, ddof=1)) if len(points) > 1 else 0.0
    return float(points.value.mean()), variance / len(points)


def _zeroed(points: Points, dark: Flags, lit: Flags) -> Points:
    (floor, floor_variance), (light, variance) = (_mean(points.select(m)) for m in (dark, lit))
    if abs(light - floor) <= _LIGHT_SEEN * math.sqrt(floor_variance + variance):
        return replace(points, trouble=NO_LIGHT)
    points = points.rescaled(floor, math.copysign(1.0, light - floor))
    if points.sigma is not None:
        points = replace(points, sigma=np.sqrt(points.sigma**2 + floor_variance))
    return replace(points, zeroed=True)


def _steadied(points: Points, dark: Flags, reference: Flags) -> Points:
    """Divide by the smoothed reference, and add what the reference scatters beyond its errors."""
    visits = points.select(reference)
    mean = float(visits.value.mean())
    if mean == 0:
        return points
    smooth, variance = _smoothed(visits.value / mean)
    if smooth.min() < 0.1:
        return replace(points, trouble="the reference fades away: the light was lost on the way.")
    if points.sigma is not None and visits.sigma is not None:
        excess = max(0.0, variance - float(np.mean((visits.sigma / mean) ** 2)))
        sigma = np.sqrt(points.sigma**2 + excess * np.minimum(points.value**2, 9 * mean**2))
    elif variance > 0:
        floor = float(np.var(points.value[dark], ddof=1)) if dark.sum() > 1 else 0.0
        sigma = np.sqrt(floor + variance * mean**2 * np.maximum(np.abs(points.value / mean), 0.1))
    else:
        sigma = None
    drift = np.interp(points.when, visits.when, smooth)
    return replace(points, sigma=sigma, referenced=True).rescaled(0.0, drift)


def _smoothed(values: Floats) -> tuple[Floats, float]:
    """The running mean that best predicts each value from the others, and that error squared."""
    best = values, math.inf
    margin = min(0.8, 1 - 1.7 / math.sqrt(len(values)))  # lest a closer follower win by chance
    place = np.arange(len(values))
    totals = np.concatenate([[0.0], np.cumsum(values)])
    for reach in (len(values), 16, 8, 4, 2, 1):
        low, high = np.maximum(place - reach, 0), np.minimum(place + reach + 1, len(values))
        total, size = totals[high] - totals[low], high - low
        error = float(np.mean(((total - values) / (size - 1) - values) ** 2))
        if error < margin * best[1]:
            best = total / size, error
    return best
