"""`pulse-train`: N = δT/2π, with ξ = 2δ/Ω_ee set by a ramp. A factor gives the full signal."""

import math
import random
import sys
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
from pydantic import Field

from labgauss.errors import InputError
from labgauss.instruments.bench import Bench
from labgauss.instruments.sample import Sample
from labgauss.instruments.settings import Setting, Settings, System, Value, scalar
from labgauss.physics.arrays import Floats, Integers
from labgauss.physics.pulse_train import pulse_indices
from labgauss.physics.solvers import Solver, ideal_train_population
from labgauss.physics.sums import ghost_levels, highest_ghost
from labgauss.readout.plateau import read_plateau
from labgauss.readout.sequential import Contrast
from labgauss.schemes.scheme import (
    Overrides,
    Parameters,
    Scheme,
    Tolerance,
    attainable,
    error_at,
    limits_of,
    settled,
)

_PERIOD = 10e-6
_LARGEST_DETUNING = math.tau * 1e9  # beyond it timing jitter would tell, so the period grows
_SWING = 5.0  # volts at the last pulse, on a sample that is built to suit
_MOST_PULSES = 2_000_001
_EXACT_CEILING = 2_000_000  # the largest trial whose highest ghost is worked out
_TYPICAL_TRIAL = 1021  # any larger trial has about the same spread of levels
_LOSS = 0.1  # of a factor's signal, which a tolerance allows


class TrainParameters(Parameters):
    """The train's length 2M+1, and how many of its pulses a picker passes."""

    pulses: int | None = Field(None, ge=3, le=_MOST_PULSES)
    pick: int | None = Field(None, ge=2, le=_MOST_PULSES)
    pattern_seed: int | None = Field(None, ge=0)


def picked_indices(pulses: int, pick: int, seed: int) -> Integers:
    """A seeded subset of the train, with as many odd n as even ones to hold the ghost at 4 down.

    Pulses n and −n have the same phase, so only one of a pair is used while there is a choice.
    """
    draw = random.Random(seed).random  # the one stream that every Python version keeps
    ranks = {}
    for size in range(pulses // 2 + 1):
        sign = 1 if draw() < 0.5 else -1
        ranks[-sign * size] = 1 + draw()
        ranks[sign * size] = draw()
    even, odd = (
        sorted((n for n in ranks if n & 1 == bit), key=ranks.__getitem__) for bit in (0, 1)
    )
    evens = max(min((pick + 1) // 2, len(even)), pick - len(odd))
    return np.array(sorted(even[:evens] + odd[: pick - evens]), dtype=np.int64)


def slope_tolerance(number: int, indices: Integers) -> float:
    """The relative error of the slope that costs a tenth of the signal at ξ = 1."""
    spread = max(float(np.var(indices.astype(np.float64) ** 2)), 0.1)
    return math.sqrt(_LOSS / spread) / (math.tau * number)


@dataclass(frozen=True)
class TrainModel:
    """The reciprocal Gauss sum over the pulses that pass."""

    number: int
    pulses: int
    drive: float
    pick: int | None
    pattern_seed: int
    side = 1
    half_width = 0.0
    mean_level = 0.0

    @property
    def parameters(self) -> dict[str, float]:
        picking = {"pick": self.pick, "pattern_seed": self.pattern_seed} if self.pick else {}
        return {"pulses": self.pulses, "drive": self.drive, **picking}

    @property
    def terms(self) -> float:
        return self.pick or self.pulses

    @cached_property
    def indices(self) -> Integers:
        """The n of the pulses that pass."""
        if self.pick:
            return picked_indices(self.pulses, self.pick, self.pattern_seed)
        return pulse_indices(self.pulses)

    def chirped(self, xi: Floats) -> None:
        return None

    def population(self, xi: Floats, solver: Solver = "weak-field") -> Floats:
        _refuse_zero(bool(np.any(xi == 0)))
        return ideal_train_population(self.number, xi, self.indices, self.drive, solver)

    def contrast(self, trial: int) -> Contrast:
        weak = highest_ghost(trial, self.indices) if trial <= _EXACT_CEILING else 0.65
        area = min(self.drive, math.pi / 2)  # a strong drive saturates factors more than ghosts
        ceiling = (math.sin(area * math.sqrt(weak)) / math.sin(area)) ** 2
        levels = np.sort(ghost_levels(min(max(trial, 2), _TYPICAL_TRIAL), self.indices))
        shares = np.split(levels, np.ceil(np.array([0.55, 0.85]) * len(levels)).astype(int))
        likely = [
            (float(part.mean()), 0.98 * len(part) / len(levels)) for part in shares if len(part)
        ]
        return Contrast(1.0, 0.98, (*likely, (min(ceiling, 0.8), 0.02)), 1.02 * ceiling)


def _refuse_zero(is_zero: bool) -> None:
    if is_zero:
        raise InputError("the pulse train has no ξ = 0, which would take an infinite slope.")


def _model(number: int, given: TrainParameters) -> TrainModel:
    """By default M is the fourth root of N, which keeps every ghost at half or below."""
    reach = max(math.isqrt(math.isqrt(number - 1)) + 1, 3, 2 * (given.pick or 0))
    pulses = given.pulses or 2 * reach + 1
    if pulses > _MOST_PULSES:
        raise InputError(f"{number} would need {pulses} pulses, and the limit is {_MOST_PULSES}.")
    if not pulses & 1:
        raise InputError(f"--set pulses={pulses} must be odd: a train has 2M+1 pulses.")
    if given.pick and given.pick > pulses:
        raise InputError(f"--set pick={given.pick} is more than the train's {pulses} pulses.")
    return TrainModel(number, pulses, given.drive or 0.1, given.pick, given.pattern_seed or 0)


@dataclass(frozen=True)
class TrainEncoding:
    """The period sets N, and the ramp's offset makes up for the period's rounding."""

    model: TrainModel
    sample: Sample
    bench: Bench
    period: float

    @property
    def _offset(self) -> float:
        detuning = self.sample.need("detuning")
        excess = detuning - math.tau * self.model.number / self.period
        return 0.0 if abs(excess) < 1e-15 * detuning else excess / self.sample.need("stark_shift")

    @cached_property
    def _constants(self) -> Settings:
        constants: dict[Setting, Value] = {
            Setting.PERIOD: self.period,
            Setting.PULSES: self.model.pulses,
            Setting.OFFSET: attainable(self.bench, Setting.OFFSET, self._offset),
        }
        if self.model.pick:
            constants[Setting.PATTERN] = tuple(self.model.indices.tolist())
        return constants

    @property
    def flaws(self) -> list[tuple[str, str]]:
        least = _fewest_pulses(self.model.number)
        if self.model.pulses >= least:
            return []
        return [
            (
                "pulses",
                f"pulse_train: {self.model.pulses} pulses leave ghosts; use at least {least}.",
            )
        ]

    def _slope_at_one(self, period: float) -> float:
        return 2 * math.tau * self.model.number / (self.sample.need("stark_shift") * period**2)

    def settings(self, xi: float) -> Settings:
        _refuse_zero(xi == 0)
        return {**self._constants, Setting.SLOPE: self._slope_at_one(self.period) / xi}

    def xi(self, settings: Settings) -> float:
        slope = scalar(settings, Setting.SLOPE)
        return self._slope_at_one(scalar(settings, Setting.PERIOD)) / slope if slope else 0.0

    def tolerances(self, max_trial: int, scale_reach: float | None) -> list[Tolerance]:
        """A phase error costs its variance over the train. ξ = 1, the steepest, is the worst."""
        indices, bench = self.model.indices.astype(np.float64), self.bench
        linear = math.sqrt(_LOSS / np.var(indices))
        share = slope_tolerance(self.model.number, self.model.indices)
        slopes = limits_of(bench, Setting.SLOPE)
        slope_error = slopes.resolution / 2 / self._slope_at_one(self.period) + slopes.accuracy
        return [
            Tolerance(
                Setting.SLOPE, share, slope_error + 2 * sys.float_info.epsilon, relative=True
            ),
            Tolerance(
                Setting.OFFSET,
                linear / (self.sample.need("stark_shift") * self.period),
                error_at(bench, Setting.OFFSET, self._offset),
            ),
            Tolerance(
                Setting.PERIOD, share / 2, limits_of(bench, Setting.PERIOD).accuracy, relative=True
            ),
        ]


def _fewest_pulses(number: int) -> int:
    """With fewer, the ghosts of the largest trials rise above half."""
    return 2 * math.ceil(0.7 * math.pow(number, 0.25)) + 1


def _encode(number: int, overrides: Overrides, bench: Bench, sample: Sample) -> TrainEncoding:
    """The usual train, or a shorter one if only that is within the bench's range and precision."""
    given = TrainParameters.read(overrides, "--set")
    usual = _encoding(number, given, bench, sample)
    if given.pulses or bench.fixed(Setting.PULSES):
        return usual
    fewest = max(_fewest_pulses(number), 7, 2 * (given.pick or 0) - 1)
    shorter = (
        _encoding(number, given.but(pulses=pulses), bench, sample)
        for pulses in range(usual.model.pulses - 2, fewest - 1, -2)
    )
    return next(filter(_is_within_reach, chain([usual], shorter)), usual)


def _is_within_reach(encoding: TrainEncoding) -> bool:
    precise = all(each.offered <= each.allowed for each in encoding.tolerances(1, None))
    return precise and not encoding.bench.objections(encoding.settings(1), shots=1)


def _encoding(number: int, given: TrainParameters, bench: Bench, sample: Sample) -> TrainEncoding:
    if not bench.simulated:
        for constant in ("detuning", "stark_shift"):
            sample.need(constant)
    fixed_pulses = bench.fixed(Setting.PULSES)
    pulses = settled("pulses", given.pulses, None if fixed_pulses is None else round(fixed_pulses))
    model = _model(
        number, given.but(pulses=pulses, drive=settled("drive", given.drive, sample.area))
    )
    usual = bench.fixed(Setting.PERIOD) or max(_PERIOD, math.tau * number / _LARGEST_DETUNING)
    detuning = sample.detuning or math.tau * number / attainable(bench, Setting.PERIOD, usual)
    sample = sample.completed(
        detuning=detuning, stark_shift=detuning * model.pulses / _SWING, area=model.drive
    )
    wanted = math.tau * number / detuning
    return TrainEncoding(model, sample, bench, attainable(bench, Setting.PERIOD, wanted) or wanted)


PULSE_TRAIN = Scheme(
    name="pulse-train",
    system=System.PULSE_TRAIN,
    shape="stems",
    largest=10**9,  # beyond it the ramp's slope needs more digits than a float has
    parameters=TrainParameters,
    model=lambda number, overrides: _model(number, TrainParameters.read(overrides, "--set")),
    encode=_encode,
    read=read_plateau,
    kept=("pulses", "pick", "pattern_seed"),
)
