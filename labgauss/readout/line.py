"""The discrete Floquet readout: factors lie on a line through the origin, multiples on plateaus."""

from dataclasses import replace

import numpy as np

from labgauss.physics.arrays import Flags, Floats
from labgauss.readout.findings import CONFIDENCE, Estimate, Expectation, Readout
from labgauss.readout.fits import fit_powers, polynomial, scatter
from labgauss.readout.level_law import even_weight, read_levels
from labgauss.readout.points import Points
from labgauss.readout.primes import divisors, is_prime, split_twos
from labgauss.readout.trials import NO_TRIALS, pool

_MOST_PROPOSALS = 12
_LEAST_NOISE = 0.05  # in levels, where nothing tells the errors

_FLAT = (
    "the signal is flat within its noise, and the scan has no dark level or ξ = 0 above it "
    "to tell a prime from a blocked beam."
)
_DISORDER = (
    "the levels are not those of a Gauss sum. κ may be wrong modulo π, the microwave phase or "
    "the chirp may be off, or the noise too great."
)


def read_line(points: Points, expected: Expectation) -> Readout:
    """Find the signal of level 1, then judge each trial by the level law."""
    pooled = pool(points)
    scan = pooled.points
    if not np.any(scan.xi > 0):
        return points.unreadable(NO_TRIALS)
    numbers = scan.xi.astype(np.int64).tolist()
    weight = np.array([even_weight(t, expected.twos) if t else 0 for t in numbers], dtype=float)
    # Whatever the odd factors are, a power of two has a known level.
    known = np.array([t > 0 and split_twos(t)[1] == 1 for t in numbers]) | (weight == 0)
    known &= scan.xi > 0
    if expected.twos or scan.zeroed:
        levels = _by_known_levels(scan, weight, known)
    else:
        levels = _by_excess(scan, known, expected.size)
    if levels is None:
        return scan.unreadable(_FLAT, pooled.warnings)

    lowest = (levels.value < weight + 0.9) & (scan.xi > 0)
    noise = max(_LEAST_NOISE, scatter((levels.value - weight)[lowest]))
    errors = [None] * len(levels) if levels.sigma is None else levels.sigma.tolist()
    measured = {
        trial: Estimate(level, error)
        for trial, level, error in zip(numbers, levels.value.tolist(), errors, strict=True)
        if trial
    }
    readout, strays = read_levels(levels.select(scan.xi > 0).trace, measured, noise, expected.twos)
    odd_ones = {*strays, *(t for t, level in measured.items() if _off_law(t, level, expected.twos))}
    disorder = len(odd_ones) > (len(measured) >= 13) + len(measured) // 8
    notes = list(pooled.warnings)
    if strays and not disorder:
        notes.append(f"the signal is out of place at trials {', '.join(map(str, strays[:8]))}.")
    return replace(readout, warnings=tuple(notes)).doubted(_DISORDER if disorder else None)


def _off_law(trial: int, level: Estimate, twos: int) -> bool:
    """Whether the level is near none that this trial could have."""
    weight, margin = even_weight(trial, twos), CONFIDENCE * (level.stderr or 0.0)
    return weight > 0 and not any(
        0.55 * weight * part - margin < level.value < 1.6 * weight * part + margin
        for part in divisors(split_twos(trial)[1])
    )


def _by_known_levels(scan: Points, weight: Floats, known: Flags) -> Points | None:
    """Gain, and background unless the dark level gave it, from the trials of known level."""
    powers = [1] if scan.zeroed else [0, 1]
    if scan.referenced and scan.zeroed and np.any((scan.xi == 1) & (weight > 0)):
        known = scan.xi == 1  # the best known, and odd like every prime trial, should κ be off
    if len(set(weight[known]) - ({0} if scan.zeroed else set())) < len(powers):
        return None
    anchors = scan.select(known)
    kinds = np.unique(weight[known])
    typical = np.array([np.median(anchors.value[weight[known] == kind]) for kind in kinds])
    *background, unit = fit_powers(kinds, typical, None, powers)
    noise = 0.0 if anchors.sigma is None else float(np.median(anchors.sigma))
    if abs(unit.value) * kinds.max() <= CONFIDENCE * noise + 1e-9 * np.abs(typical).max():
        return None
    return scan.rescaled(background[0].value if background else 0.0, unit.value)


def _by_excess(scan: Points, known: Flags, size: int) -> Points | None:
    """With an unknown background, only the excess over level 1 tells the gain."""
    trials = scan.xi > 0
    if not known.any():
        known = np.array([is_prime(int(trial)) for trial in scan.xi])
    base: Floats | float = float(np.median(scan.value[known if known.any() else trials]))
    unit = 0.0
    for _ in range(3):
        excess = scan.value - base
        noise = scatter(excess[known]) if scan.sigma is None else float(np.median(scan.sigma))
        unit = _unit(scan.xi, excess, noise + 1e-9 * float(np.abs(scan.value).max()), size)
        if unit == 0:
            return None
        known = trials & (np.abs(excess / unit) < 0.9)
        if known.sum() < 6:
            break
        trend = fit_powers(scan.when[known], scan.value[known], None, [0, 1, 2][: known.sum() // 3])
        when = np.clip(scan.when, scan.when[known].min(), scan.when[known].max())
        base = polynomial(trend, when)
    levels = scan.rescaled(base - unit, unit)
    # A unit that was made out of mere ripple leaves the lowest trials all over the place.
    return None if np.quantile(levels.value[trials], 0.2) < 0.3 else levels


def _unit(trials: Floats, excess: Floats, noise: float, size: int) -> float:
    """ξ = 0 exceeds level 1 by N − 1 units, and the multiples of a prime factor p by p − 1.

    Each proposes a unit. That of ξ = 0 stands unless another puts clearly more trials at a
    possible level.
    """
    numbers = trials.astype(np.int64).tolist()
    proposals = []
    from_origin = numbers[0] == 0 and size > 1 and abs(excess[0]) > 8 * noise
    if from_origin:
        proposals.append(float(excess[0]) / (size - 1))
    for prime in filter(is_prime, numbers):
        multiples = excess[(trials % prime == 0) & (trials > 0)]
        plateau = float(multiples[np.argsort(np.abs(multiples))[(len(multiples) - 1) // 2]])
        if prime > 2 and abs(plateau) > 5 * noise:
            proposals.append(plateau / (prime - 1))
    possible = [np.array(divisors(split_twos(t)[1]) if t else [size]) - 1.0 for t in numbers]

    def misfit(unit: float) -> float:
        distances = np.array([
            np.min(np.abs(value - unit * steps) / (noise + abs(unit) * (0.08 + steps / 6)))
            for value, steps in zip(excess.tolist(), possible, strict=True)
        ])  # fmt: skip
        return float(np.sum(np.minimum(distances, np.where(trials == 0, 4, 3)) ** 2))

    best = min(proposals[:_MOST_PROPOSALS], key=misfit, default=0.0)
    return proposals[0] if from_origin and misfit(best) > 0.6 * misfit(proposals[0]) else best
