"""Verdicts from the level of a complete Gauss sum, which is the greatest common divisor."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from labgauss.readout.findings import CONFIDENCE, Estimate, Finding, Readout, Trace, Verdict
from labgauss.readout.fits import fit_powers
from labgauss.readout.primes import divisors, is_prime, split_twos


def even_weight(trial: int, twos: int) -> int:
    """What the twos of N and of the trial multiply the level by. It is 1 for odd N."""
    own = split_twos(trial)[0]
    if own >= twos:
        return 1 << twos
    return 0 if own == twos - 1 else 2 << own


def _cut(level: int) -> float:
    """Between a factor's level and the next that its trial could have, a third at most."""
    return 0.55 * level + 0.35


def judge(trial: int, level: Estimate, noise: float, twos: int) -> Finding:
    """The verdict on one trial. `noise` is its standard error, or what stands in for that."""
    (own, odd), weight = split_twos(trial), even_weight(trial, twos)
    if weight == 0:  # dark whatever the factors
        return Finding(trial, Verdict.UNDECIDED, level.value, level.stderr)
    height, margin = level.value / weight, CONFIDENCE * noise / weight
    parts = divisors(odd)
    whole = Verdict.FACTOR if own <= twos else Verdict.MULTIPLE
    verdict = Verdict.UNDECIDED
    if odd == 1:
        if height + margin > 0.2 and height - margin < 3:
            verdict = whole if twos else Verdict.NON_FACTOR
    elif height >= _cut(odd):
        if parts[-2] * 1.1 < height - margin < 1.9 * odd:
            verdict = whole
    elif height + margin < 0.9 * odd:
        if (len(parts) > 2 and height >= _cut(parts[1]) and height - margin > 1.1) or (
            twos and own
        ):
            verdict = Verdict.MULTIPLE
        else:
            verdict = Verdict.GHOST if height - margin > _cut(3) else Verdict.NON_FACTOR
    likeness = 0.0 if odd == 1 else max(0.0, min(height / odd, 2 - height / odd))
    return Finding(trial, verdict, level.value, level.stderr, likeness)


def _at_own_level(finding: Finding, twos: int) -> bool:
    """Whether the signal shows the trial's odd part to divide N."""
    odd = split_twos(finding.trial)[1]
    decided = finding.verdict in (Verdict.FACTOR, Verdict.MULTIPLE)
    return decided and (finding.level or 0) >= _cut(odd) * even_weight(finding.trial, twos)


def line_through_origin(
    levels: Mapping[int, Estimate], on_line: Iterable[int], twos: int
) -> Estimate:
    """The slope of the factors' levels against their trials. Each counts by its relative error."""
    trials = sorted(on_line)
    if not trials:
        return Estimate(1.0)
    ideal = np.array([split_twos(t)[1] * even_weight(t, twos) for t in trials], dtype=float)
    relative = np.array([levels[trial].value for trial in trials]) / ideal
    return fit_powers(ideal, relative, None, [0])[0]


def read_levels(
    points: Trace, levels: Mapping[int, Estimate], assumed_noise: float, twos: int
) -> tuple[Readout, list[int]]:
    """Judge all trials. Also return those whose level no Gauss sum could give beside the others."""
    findings = [
        judge(trial, level, level.stderr or assumed_noise, twos)
        for trial, level in levels.items()
        if trial > 1
    ]
    high = [f for f in findings if _at_own_level(f, twos) and split_twos(f.trial)[1] > 1]
    votes = {odd: _votes(odd, findings, twos) for odd in {split_twos(f.trial)[1] for f in high}}
    shown = {odd for odd, (yes, no) in votes.items() if len(yes) > len(no)}
    strays = {trial for odd, (yes, no) in votes.items() for trial in (no if odd in shown else yes)}
    strays |= {
        f.trial
        for f in findings
        if f.verdict is Verdict.UNDECIDED and _beyond_any_level(f, assumed_noise, twos)
    }
    findings = [replace(f, verdict=Verdict.UNDECIDED) if f.trial in strays else f for f in findings]
    excluded = {
        part
        for f in findings
        if f.verdict is not Verdict.UNDECIDED
        for part in divisors(split_twos(f.trial)[1])
        if is_prime(part) and _below(f, part, assumed_noise, twos)
    }
    on_line = [f.trial for f in high if f.trial not in strays]
    slope = line_through_origin(levels, on_line, twos)
    readout = Readout(
        points,
        tuple(findings),
        frozenset(shown),
        frozenset(excluded - shown),
        fits={"slope": slope} if on_line else {},
    )
    return readout, sorted(strays)


def _below(finding: Finding, odd: int, assumed_noise: float, twos: int) -> bool:
    """Whether the trial is surely too dim for this part of it to divide N.

    Only a trial itself is heard up to the cut. Its multiples are often the more distorted.
    """
    weight = even_weight(finding.trial, twos)
    level, margin = finding.level or 0.0, CONFIDENCE * (finding.stderr or assumed_noise)
    itself = finding.trial == odd << (twos == 1)
    limit = _cut(odd) if itself else 0.45 * odd
    return level < limit * weight and level + margin < 0.9 * odd * weight


def _votes(odd: int, findings: list[Finding], twos: int) -> tuple[list[int], list[int]]:
    """A factor's divisors are factors, and its multiples reach its level. Who agrees, who not?"""
    yes: list[int] = []
    no: list[int] = []
    for finding in findings:
        if finding.verdict is Verdict.UNDECIDED:
            continue
        if odd % finding.trial == 0 and _below(finding, finding.trial, 0.0, twos):
            no.append(finding.trial)
        elif finding.trial % odd == 0:
            if _below(finding, odd, 0.0, twos):
                no.append(finding.trial)
            elif (finding.level or 0) >= _cut(odd) * even_weight(finding.trial, twos):
                yes.append(finding.trial)
    return yes, no


def _beyond_any_level(finding: Finding, assumed_noise: float, twos: int) -> bool:
    odd, weight = split_twos(finding.trial)[1], even_weight(finding.trial, twos)
    level, margin = finding.level or 0.0, CONFIDENCE * (finding.stderr or assumed_noise)
    return level - margin > max(1.9 * odd, 3) * (weight or 0.3 * (1 << twos))
