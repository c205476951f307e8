"""The Floquet readout at φ = 0: a trial that shares a factor with N is a zero."""

import numpy as np

from labgauss.readout.curve import Curve, in_levels, read_curve
from labgauss.readout.findings import CONFIDENCE, Expectation, Finding, Readout, Verdict
from labgauss.readout.points import Points
from labgauss.readout.primes import divisors, is_prime, split_twos

NON_FACTOR_LEVEL = 1.6
_CUT = 0.2 * NON_FACTOR_LEVEL

_EVEN = "the zeros show the factors of an odd number only. Take the twos out before encoding it."
_ALL_DARK = (
    "the signal vanishes at ξ = 1 and its powers of two as well, so its zeros mean nothing. "
    "κ should be 3π/4 modulo π."
)
_DISORDER = "the zeros are not those of a Gauss sum. The chirp or the microwave phase may be off."


def read_zeros(points: Points, expected: Expectation) -> Readout:
    """Fit the signal at each trial and tell the zeros from the rest."""
    if expected.twos:
        return points.unreadable(_EVEN)
    return read_curve(points, expected, _judge)


def _judge(curve: Curve, expected: Expectation) -> Readout:
    # A power of two shares no factor with an odd number, so it shows what is not a zero.
    known = [h for trial, h in curve.heights.items() if split_twos(trial)[1] == 1]
    bright = sorted(h.value for h in known or curve.heights.values())
    yardstick = float(np.median(bright[len(bright) // 2 :]))
    if yardstick <= max(0.08 * curve.mean, 2 * curve.noise):
        return curve.points.unreadable(_ALL_DARK)
    curve = in_levels(curve, yardstick / NON_FACTOR_LEVEL)

    zeros, lit = set(), set()
    for trial, height in curve.heights.items():
        margin = CONFIDENCE * (height.stderr or curve.noise)
        if height.value < _CUT and height.value + margin < 0.6 * NON_FACTOR_LEVEL:
            zeros.add(trial)
        elif height.value >= _CUT and height.value - margin > 0.05 * NON_FACTOR_LEVEL:
            lit.add(trial)
    # A zero needs an odd prime to explain it, all of whose multiples vanish too.
    causes = {
        trial: {
            part
            for part in divisors(split_twos(trial)[1])
            if is_prime(part) and not any(other % part == 0 for other in lit)
        }
        for trial in zeros
    }
    findings = []
    for trial, height in curve.heights.items():
        verdict = Verdict.NON_FACTOR if trial in lit else Verdict.UNDECIDED
        if causes.get(trial):
            verdict = Verdict.FACTOR if is_prime(trial) else Verdict.MULTIPLE
        likeness = float(np.clip(1 - abs(height.value) / NON_FACTOR_LEVEL, 0, 1))
        if trial > 1:
            findings.append(Finding(trial, verdict, height.value, height.stderr, likeness))
    unexplained = sum(not cause for cause in causes.values())
    return Readout(
        curve.points.trace,
        tuple(findings),
        shown=frozenset(
            odd for trial in zeros if is_prime(odd := split_twos(trial)[1]) and causes[trial]
        ),
        excluded=frozenset(part for trial in lit for part in divisors(trial) if is_prime(part)),
        local_fits=curve.local_fits,
    ).doubted(_DISORDER if unexplained > 1 + len(curve.heights) // 5 else None)
