"""The pulse train's readout: a factor gives the full signal, the same as at ξ = 1."""

import math
from dataclasses import replace

import numpy as np

from labgauss.physics.arrays import Flags, Floats
from labgauss.readout.findings import CONFIDENCE, Estimate, Expectation, Finding, Readout, Verdict
from labgauss.readout.fits import fit_powers
from labgauss.readout.points import Points
from labgauss.readout.primes import divisors, is_prime, split_twos
from labgauss.readout.trials import NO_TRIALS, pool

_ASSUMED_NOISE = 0.03  # of the full signal, where nothing tells the errors
_LOWEST_FACTOR = 0.92  # what small errors of the ramp and unseen drift leave of a factor
_HIGHEST_FACTOR = 1.35
_GHOST = 0.3
# ξ = 1 is always full. Otherwise 2 is dark, 3 a third, and 4 half for odd N, give or take drift.
_FIRST_LEVELS = {1: (0.7, 1.0), 2: (-math.inf, 0.25), 3: (0.12, 0.55), 4: (0.3, 0.72)}
_MANY = 15  # trials. Fewer cannot afford one out of place, or chance would pass for order

_FLAT = "the signal is flat within its noise. The beam may be blocked or the ramp off."
_NO_FULL = "the scan has no ξ = 1 to tell the full signal by, and no trial stands out."
_DISORDER = (
    "the signal does not behave like a Gauss sum: ξ = 1 is not at the top, or trials are full "
    "whose divisors are not. The ramp's slope or offset may be off, or the noise too great."
)


def read_plateau(points: Points, expected: Expectation) -> Readout:
    """Judge each trial against the plateau on which the factors lie."""
    pooled = pool(points)
    trials, notes = pooled.points.select(pooled.points.xi > 0), list(pooled.warnings)
    if len(trials) == 0:
        return points.unreadable(NO_TRIALS)
    if not trials.zeroed:
        trials = _from_floor(trials)
    full = _full_signal(trials, notes)
    if full is None:
        return trials.unreadable(_NO_FULL, notes)
    if full <= 0 or full < 5 * _noise_at(trials, full):
        return trials.unreadable(_FLAT, notes)
    levels, plateau = _on_plateau(trials.rescaled(0.0, full))

    visits = pooled.visits[pooled.points.xi > 0]
    noise = np.full(len(levels), _ASSUMED_NOISE) if levels.sigma is None else levels.sigma
    top = np.abs(levels.value - 1) <= max(0.25, np.abs(levels.value - 1).min())
    # Were a dim trial a factor, it would be as noisy as the bright ones are.
    bright_noise = np.median(noise[top] * np.sqrt(visits[top])) / np.sqrt(visits)
    # What the plateau scatters beyond its errors is drift, which has no long tails.
    common = min(plateau.stderr or 0.0, max(float(np.sum(noise[top] ** -2.0)) ** -0.5, 0.03))
    findings = _judge(
        levels, np.hypot(noise, common), np.hypot(np.maximum(noise, bright_noise), common), expected
    )
    findings, anomalies = _reconciled(findings, expected)
    if anomalies:
        notes.append(f"the signal is out of place at trials {_listed(anomalies)}, as by a spike.")
    spiked = bool(np.any(levels.value > 2 * _HIGHEST_FACTOR))
    disorder = len(anomalies) > (len(levels) >= _MANY or spiked) + len(levels) // 20
    found = {verdict: [f.trial for f in findings if f.verdict is verdict] for verdict in Verdict}
    return Readout(
        levels.trace,
        tuple(findings),
        shown=frozenset(split_twos(trial)[1] for trial in found[Verdict.FACTOR]),
        excluded=frozenset(filter(is_prime, found[Verdict.NON_FACTOR] + found[Verdict.GHOST])),
        warnings=tuple(pooled.warnings if disorder else notes),
        fits={"plateau": plateau},
    ).doubted(_DISORDER if disorder else None)


def _listed(trials: list[int]) -> str:
    return ", ".join(map(str, trials[:8])) + (" and more" if len(trials) > 8 else "")


def _at(trials: Points, trial: int) -> float | None:
    found = trials.value[trials.xi == trial]
    return float(found[0]) if len(found) else None


def _noise_at(trials: Points, value: float) -> float:
    if trials.sigma is None:
        return 0.0
    return float(trials.sigma[np.argmin(np.abs(trials.value - value))])


def _from_floor(trials: Points) -> Points:
    """With no dark points, the dimmest trials stand for no light. Negative polarity is undone."""
    first = _at(trials, 1)
    if first is None:  # of many trials most are dim; of a few, only the sign can tell
        typical = np.median(trials.value) if len(trials) >= _MANY else 0.0
        upward = np.mean(trials.value) >= typical
    else:
        upward = first >= np.quantile(trials.value, [0.1, 0.9]).mean()
    trials = trials.rescaled(0.0, 1.0 if upward else -1.0)
    return trials.rescaled(float(np.sort(trials.value)[len(trials) // 10]), 1.0)


def _full_signal(trials: Points, notes: list[str]) -> float | None:
    """The signal at ξ = 1. Failing that, ξ = 2 is full for even N, and ξ = 4 half for odd N."""
    first, second, fourth = (_at(trials, trial) for trial in (1, 2, 4))
    stand_in = None
    if second is not None and fourth is not None:
        stand_in = second if second > 0.7 * fourth else 2 * fourth

    def company(value: float) -> int:
        return int(np.sum(np.abs(trials.value - value) < 0.2 * value))

    if first is not None:
        alone = company(first) == 1 and not trials.referenced
        if alone and stand_in and company(stand_in) and first > _HIGHEST_FACTOR * stand_in:
            return stand_in  # a spike on ξ = 1
        return first
    notes.append("the scan lacks ξ = 1, so the full signal is inferred from the other trials.")
    if stand_in is not None:
        return stand_in
    top = float(trials.value.max())
    between = (trials.value > 0.65 * top) & (trials.value < 0.85 * top)
    stands_out = company(top) > 1 or np.median(trials.value) < 0.15 * top
    return top if stands_out and not between.any() else None


def _on_plateau(levels: Points) -> tuple[Points, Estimate]:
    """Divide by the fitted plateau, which may slope if no reference has followed the drift."""
    members: Flags = (levels.value > 0.68) & (levels.value < _HIGHEST_FACTOR)
    if levels.referenced:  # then ξ = 1 is well known, and nothing much below it is a factor
        members &= levels.value > 0.85
    if not members.any():
        return levels, Estimate(1.0)
    on = levels.select(members)
    middle = float(on.when.mean())
    height = fit_powers(on.when, on.value, on.sigma, [0])[0]
    plateau: Floats | float = height.value
    if len(on) >= 4 and not levels.referenced and np.ptp(on.when) > 0.2:
        centre, slope = fit_powers(on.when - middle, on.value, on.sigma, [0, 1])
        if slope.stderr and abs(slope.value) > 3 * slope.stderr:
            when = np.clip(levels.when, on.when.min(), on.when.max())
            height, plateau = centre, centre.value + slope.value * (when - middle)
    stderr = height.stderr and height.stderr / height.value
    return levels.rescaled(0.0, plateau), Estimate(1.0, stderr)


def _judge(
    levels: Points, noise: Floats, bright_noise: Floats, expected: Expectation
) -> list[Finding]:
    trials = levels.xi.astype(np.int64).tolist()
    by_trial = dict(zip(trials, levels.value.tolist(), strict=True))
    at_least = dict(zip(trials, (levels.value - 2 * noise).tolist(), strict=True))
    seen = 0.0 if expected.ceiling else _highest_seen_ghost(at_least)
    findings = []
    for place, (trial, level) in enumerate(by_trial.items()):
        verdict = Verdict.UNDECIDED
        ceiling = 0.0
        if level > 0.5:
            usual = 0.56 if trial % 4 == 0 else 0.45
            ceiling = expected.ceiling(trial) if expected.ceiling else max(usual, seen)
        cut = (1 + max(ceiling, 0.45)) / 2
        if level < min(cut, 0.8):
            if level + CONFIDENCE * bright_noise[place] < _LOWEST_FACTOR:
                verdict = Verdict.GHOST if level > _GHOST else Verdict.NON_FACTOR
        elif cut <= level and ceiling < min(level - CONFIDENCE * noise[place], 0.95):
            verdict = Verdict.FACTOR
        stderr = None if levels.sigma is None else float(levels.sigma[place])
        likeness = max(0.0, 1 - abs(1 - level))
        findings.append(Finding(trial, verdict, level, stderr, likeness))
    return findings


def _highest_seen_ghost(levels: dict[int, float]) -> float:
    """A multiple of a dim trial is no factor, so its level shows how high ghosts go here."""
    ghosts = [
        level
        for trial, level in levels.items()
        if 0.56 < level < 0.95 and any(levels.get(part, 1) < 0.5 for part in divisors(trial))
    ]
    return max(ghosts) if len(ghosts) > 1 else 0.0


def _reconciled(findings: list[Finding], expected: Expectation) -> tuple[list[Finding], list[int]]:
    """Withdraw the verdicts that no Gauss sum could give, and name their trials."""
    ruled_out = {f.trial for f in findings if f.verdict in (Verdict.NON_FACTOR, Verdict.GHOST)}
    odd = 2 in ruled_out
    kept, anomalies = [], []
    for finding in findings:
        level, margin = finding.level or 0.0, CONFIDENCE * (finding.stderr or 0.0)
        impossible = level > _HIGHEST_FACTOR + margin or (
            finding.verdict is Verdict.FACTOR and not ruled_out.isdisjoint(divisors(finding.trial))
        )
        low, high = _possible(finding.trial, odd, expected)
        full = finding.verdict is Verdict.FACTOR or level >= 0.8
        if impossible or not (full or low - margin <= level <= high + margin):
            anomalies.append(finding.trial)
            finding = replace(finding, verdict=Verdict.UNDECIDED)
        if finding.trial > 1:
            kept.append(finding)
    return kept, anomalies


def _possible(trial: int, odd: bool, expected: Expectation) -> tuple[float, float]:
    """The levels that a trial can have if it is not full."""
    if trial not in _FIRST_LEVELS or (trial == 4 and not odd):
        return -math.inf, math.inf
    low, high = _FIRST_LEVELS[trial]
    return low, max(high, expected.ceiling(trial) + 0.15) if expected.ceiling else high
