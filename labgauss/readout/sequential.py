"""Sequential tests, which stop at each trial as soon as its verdict is sure enough.

A trial's counts are compared with the reference's by a likelihood ratio in which the unknown
brightness cancels. Whatever the alternative, such a ratio passes 1/α with a chance of at most α
if the hypothesis below it is true. The run's chance of error is shared out as: 0.1 for calling
any non-factor a factor, 0.8 for missing the first factor, and the rest for missing later ones.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import fmean, variance

import numpy as np

from labgauss.errors import InputError
from labgauss.instruments.steps import Kind
from labgauss.readout.findings import Finding, Readout, Trace, Verdict
from labgauss.readout.points import NO_LIGHT
from labgauss.scans.scan import Scan

_REFERENCE_COUNTS = 60  # more would cost more shots than its precision saves
_ANALOGUE_READINGS = 8  # of the reference and of the dark, to learn an analogue detector's noise
_REVISIT = 200  # points between references


@dataclass(frozen=True)
class Contrast:
    """What one trial may show, as a multiple of the reference at ξ = 1."""

    factor: float  # the usual level of a factor
    worst_factor: float  # the nearest that a factor comes to the non-factors
    non_factors: tuple[tuple[float, float], ...]  # their usual levels, each with its likelihood
    worst_non_factor: float
    reference_level: float = 1.0


@dataclass
class _Tally:
    counts: float = 0.0
    shots: int = 0

    def add(self, counts: float, shots: int) -> None:
        self.counts += counts
        self.shots += shots

    @property
    def rate(self) -> float:
        return self.counts / self.shots if self.shots else 0.0


@dataclass
class _Stage:
    """The points taken while the bench encodes one number."""

    reference: _Tally = field(default_factory=_Tally)
    dark: _Tally = field(default_factory=_Tally)
    since_reference: int = 0
    raw: dict[Kind, list[float]] = field(default_factory=lambda: {k: [] for k in Kind})
    conversion: tuple[float, float] | None = None  # counts a shot = gain · signal a shot + base


class SequentialTest:
    """Is told each point in turn, says what to measure next, and holds the verdicts so far."""

    def __init__(
        self,
        contrast: Callable[[int], Contrast],
        size: int,
        error_chance: float,
        *,
        counted: bool,
        dark: bool,
        one_reference: bool,
    ) -> None:
        root = math.isqrt(size) + 2
        primes = 1.26 * root / math.log(root)  # more than there are below the root
        self._confirm_at = math.log(primes / (0.1 * error_chance))
        self._error_chance = error_chance
        self._contrast = contrast
        self._counted, self._has_dark = counted, dark
        self._one_reference = one_reference  # whether ξ = 1 is as bright for every number
        self._stages: dict[int, _Stage] = {}
        self._trials: dict[int, _Tally] = {}
        self.findings: dict[int, Finding] = {}

    @property
    def _reject_at(self) -> float:
        found = sum(each.verdict is Verdict.FACTOR for each in self.findings.values())
        return -math.log(self._error_chance * (0.1 / 2**found if found else 0.8))

    def _stage(self, encoded: int) -> _Stage:
        return self._stages.setdefault(0 if self._one_reference else encoded, _Stage())

    def verdict(self, trial: int) -> Verdict:
        """The verdict so far."""
        return self.findings[trial].verdict if trial in self.findings else Verdict.UNDECIDED

    def add(self, encoded: int, kind: Kind, xi: float, shots: int, signal: float) -> None:
        """Take in one point. A verdict that has been reached stands."""
        stage = self._stage(encoded)
        if not self._counted and stage.conversion is None:
            self._learn_noise(stage, kind, signal / shots, shots)
            return
        gain, base = stage.conversion or (1.0, 0.0)
        counts, trial = gain * signal + base * shots, round(abs(xi))
        if kind is Kind.DARK:
            stage.dark.add(counts, shots)
        elif kind is not Kind.SCAN:
            self._add_reference(stage, counts, shots)
        elif self.verdict(trial) is Verdict.UNDECIDED and self.lit(encoded):
            stage.since_reference += 1
            self._trials.setdefault(trial, _Tally()).add(counts, shots)
            self.findings[trial] = self._judge(stage, trial)

    def _learn_noise(self, stage: _Stage, kind: Kind, value: float, shots: int) -> None:
        """Scale an analogue signal to counts whose shot noise is well above its own noise."""
        stage.raw[Kind.DARK if kind is Kind.DARK else Kind.REFERENCE].append(value)
        lit, dark = stage.raw[Kind.REFERENCE], stage.raw[Kind.DARK] if self._has_dark else [0, 0]
        if len(lit) < _ANALOGUE_READINGS or (self._has_dark and len(dark) < _ANALOGUE_READINGS):
            return
        height = fmean(lit) - fmean(dark)
        noise = 3 * shots * max(variance(lit), variance(dark), (0.01 * height) ** 2)
        gain = height / noise if noise else 0.0
        base = 3 * shots * variance(dark) * gain**2 - gain * fmean(dark)
        stage.conversion = gain, base
        stage.reference.add((gain * fmean(lit) + base) * shots * len(lit), shots * len(lit))
        stage.dark.add((gain * fmean(dark) + base) * shots * len(lit), shots * len(lit))

    def _add_reference(self, stage: _Stage, counts: float, shots: int) -> None:
        old, due = stage.reference, stage.reference.rate * shots
        if old.shots and (counts - due) ** 2 > 16 * (due + 1) * (1 + shots / old.shots):
            stage.reference = _Tally()  # the brightness has changed, so open tests start afresh
            self._trials.clear()
        stage.reference.add(counts, shots)
        stage.since_reference = 0

    def _dark_share(self, stage: _Stage) -> tuple[float, float, float]:
        """The dark rate over the reference's: at least, about, and at most."""
        if not self._has_dark:
            return 0.0, 0.0, 0.1
        if not stage.dark.shots or stage.reference.counts <= 0:
            return 0.0, 0.0, math.inf
        counts = max(stage.dark.counts, 0.0)
        due = stage.reference.rate * stage.dark.shots
        margin = 3 * math.sqrt(counts + counts**2 / stage.reference.counts)
        return max(counts - margin, 0) / due, counts / due, (counts + margin + 3) / due

    def lit(self, encoded: int) -> bool:
        """Whether the reference is well enough known, and clear of the dark level."""
        stage = self._stage(encoded)
        least, about, most = self._dark_share(stage)
        return stage.reference.counts >= 0.7 * _REFERENCE_COUNTS and most - least < 0.4 * (
            1 - about
        )

    def _tests(self, stage: _Stage, trial: int) -> list[tuple[list[tuple[float, float]], float]]:
        """To confirm and to reject: the rates likely if so, and the rate to be refuted."""
        contrast, (least, about, most) = self._contrast(trial), self._dark_share(stage)

        def rate(level: float, dark: float = about) -> float:
            return max(level + (1 - level) * dark, 1e-3)

        towards_factor, away = (
            (max, min) if contrast.factor > contrast.worst_non_factor else (min, max)
        )
        return [
            (
                [(rate(contrast.factor), 1.0)],
                towards_factor(rate(contrast.worst_non_factor, dark) for dark in (least, most)),
            ),
            (
                [(rate(level), weight) for level, weight in contrast.non_factors],
                away(rate(contrast.worst_factor, dark) for dark in (least, most)),
            ),
        ]

    def _evidence(
        self, stage: _Stage, trial: int, likely: list[tuple[float, float]], refuted: float
    ) -> float:
        """The log likelihood ratio, given the total of the trial's and reference's counts."""
        tally, reference = self._trials.get(trial, _Tally()), stage.reference
        total = tally.counts + reference.counts
        logs = [
            math.log(weight)
            + tally.counts * math.log(rate / refuted)
            - total * math.log1p((rate - refuted) / (refuted + reference.shots / tally.shots))
            for rate, weight in likely
            if tally.shots
        ]
        return float(np.logaddexp.reduce(logs)) if logs else 0.0

    def _judge(self, stage: _Stage, trial: int) -> Finding:
        contrast, tally = self._contrast(trial), self._trials[trial]
        confirm, reject = self._tests(stage, trial)
        dark = self._dark_share(stage)[1]
        due = stage.reference.rate * tally.shots
        level = (tally.counts / due - dark) / (1 - dark)
        counts = max(tally.counts, 1.0)
        stderr = math.sqrt(counts + counts**2 / stage.reference.counts) / due / (1 - dark)
        verdict = Verdict.UNDECIDED
        side = contrast.factor - contrast.worst_non_factor
        if self._evidence(stage, trial, *reject) >= self._reject_at:
            if (tally.counts / due - reject[1]) * side < 0:
                verdict = Verdict.NON_FACTOR
        elif self._evidence(stage, trial, *confirm) >= self._confirm_at and abs(side) > 0.05:
            verdict = Verdict.FACTOR if (confirm[0][0][0] - confirm[1]) * side > 0 else verdict
        likeness = max(0.0, 1 - abs(level - contrast.factor) / max(contrast.factor, 1.0))
        unit = contrast.reference_level
        return Finding(trial, verdict, level * unit, stderr * unit, likeness)

    def next_for_reference(self, encoded: int, first_shots: int) -> tuple[Kind, float]:
        """What to measure, and with how many shots, on the way to `lit`."""
        stage = self._stage(encoded)
        reference, dark = stage.reference, stage.dark
        if not self._counted:
            behind = len(stage.raw[Kind.DARK]) < len(stage.raw[Kind.REFERENCE])
            behind |= dark.shots < reference.shots
            return Kind.DARK if self._has_dark and behind else Kind.REFERENCE, first_shots
        if not reference.shots:
            return Kind.REFERENCE, first_shots / 4
        if reference.counts < 0.9 * _REFERENCE_COUNTS:
            missing = (_REFERENCE_COUNTS - reference.counts) / max(reference.counts, 5)
            return Kind.REFERENCE, reference.shots * missing
        if self._has_dark and dark.shots < reference.shots:
            return Kind.DARK, max(reference.shots / 6, dark.shots / 2)
        return Kind.REFERENCE, reference.shots

    def next_for_trial(self, encoded: int, trial: int, first_shots: int) -> tuple[Kind, float]:
        """The least exposure that could settle the trial, or the point that must come first."""
        stage, tally = self._stage(encoded), self._trials.get(trial, _Tally())
        reference, (least, about, most) = stage.reference, self._dark_share(stage)
        kind, shots = Kind.SCAN, math.inf
        if stage.since_reference >= _REVISIT or tally.shots > reference.shots:
            kind, shots = Kind.REFERENCE, max(20 / reference.rate, tally.shots / 2)
        elif (
            self._has_dark
            and tally.shots > 3 * stage.dark.shots
            and most - least > 0.05 * (1 - about)
        ):
            kind, shots = Kind.DARK, stage.dark.shots
        else:
            goals = (self._confirm_at, self._reject_at)
            for (likely, refuted), goal in zip(self._tests(stage, trial), goals, strict=True):
                rate = likely[0][0]
                # A dim trial gains most with no count at all, a bright one by its usual counts.
                gain = refuted - rate + (rate * math.log(rate / refuted) if rate > refuted else 0)
                missing = goal - self._evidence(stage, trial, likely, refuted)
                shots = min(shots, max(missing, 0.3) / max(gain, 0.01) / reference.rate)
            shots = max(shots, tally.shots / 20)
        return kind, shots if self._counted else first_shots


def read_sequential(scan: Scan, test: SequentialTest) -> Readout:
    """Replay an adaptive scan through a fresh test, which comes to the run's own verdicts."""
    if scan.shots is None or scan.encoded is None:
        raise InputError("an adaptive scan needs its columns shots and encoded.")
    kinds = np.full(len(scan), Kind.SCAN, dtype=object)
    for kind, flags in ((Kind.REFERENCE, scan.reference), (Kind.DARK, scan.dark)):
        if flags is not None:
            kinds[flags] = kind
    columns = (scan.encoded, kinds, scan.xi, scan.shots.astype(int), scan.signal)
    lit = False
    for encoded, kind, xi, shots, signal in zip(*(each.tolist() for each in columns), strict=True):
        test.add(encoded, Kind(kind), xi, shots, signal)
        lit = lit or test.lit(encoded)
    findings = tuple(test.findings.values())
    trace = np.array([(f.trial, f.level, f.stderr) for f in findings], dtype=float).reshape(-1, 3)
    return Readout(
        Trace(*trace.T),
        findings,
        shown=frozenset(f.trial for f in findings if f.verdict is Verdict.FACTOR),
        excluded=frozenset(f.trial for f in findings if f.verdict is Verdict.NON_FACTOR),
    ).doubted(None if lit else NO_LIGHT)
