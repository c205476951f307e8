"""The three Floquet schemes: N = δ/Δ, with Δ the microwave's frequency.

`floquet` and `floquet-discrete` use the even sidebands at φ = π/2, `floquet-zeros` the odd ones
at φ = 0.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from labgauss import units
from labgauss.errors import InputError
from labgauss.instruments.bench import Bench
from labgauss.instruments.sample import Sample
from labgauss.instruments.settings import Setting, Settings, System, scalar
from labgauss.physics.arrays import Floats
from labgauss.physics.floquet import Floquet
from labgauss.physics.solvers import Solver, chirped_population
from labgauss.readout.findings import Expectation, Readout
from labgauss.readout.line import read_line
from labgauss.readout.peaks import read_peaks
from labgauss.readout.points import Points
from labgauss.readout.sequential import Contrast
from labgauss.readout.zeros import NON_FACTOR_LEVEL, read_zeros
from labgauss.schemes.chirped import LASER, WIDEST_PEAK, chirp_tolerances, level_contrast
from labgauss.schemes.scheme import (
    Overrides,
    ScanParameters,
    Scheme,
    Tolerance,
    attainable,
    error_at,
    limits_of,
    settled,
    two_digits,
    zero_error,
)

_SPACING = math.tau * 40e9
_BROADEST = 0.02e15  # a broader pulse would suffer from third-order dispersion
_POWER = 10.0  # in dBm, at which a sample that is built to suit reaches its κ
_KAPPA_TOLERANCE = 0.15  # the odd trials then differ from the even ones by 30 %
_DECIBELS = 20 / math.log(10)


def _radians_or_angle(typed: object) -> object:
    try:
        return units.NUMBER.parse(typed)
    except InputError:
        return units.ANGLE.parse(typed)


class FloquetParameters(ScanParameters):
    """κ and φ. The phase is in radians unless it names a unit."""

    kappa: units.Number | None = Field(None, ge=0, le=1e13)
    phase: Annotated[float, BeforeValidator(_radians_or_angle)] | None = None


@dataclass(frozen=True)
class FloquetModel:
    """The Floquet ladder in units of Δ."""

    number: int
    width: float
    kappa: float
    phase: float
    drive: float
    zeros: bool
    side: int

    @property
    def parameters(self) -> dict[str, float]:
        return {"width": self.width, "kappa": self.kappa, "phase": self.phase, "drive": self.drive}

    @property
    def terms(self) -> float:
        return math.sqrt(math.pi) * self.width  # every other sideband is absent

    @property
    def half_width(self) -> float:
        """The peak's own is √3 N/πΔn², but its neighbours ripple it on a finer scale."""
        return min(0.55 * self.number / max(self.width, 0.8 * self.number) ** 2, WIDEST_PEAK)

    @property
    def mean_level(self) -> float:
        return 2 * self.number / self.terms  # sidebands n and 2N − n have the same phase

    def chirped(self, xi: Floats) -> tuple[Floquet, Floats]:
        system = Floquet(self.number, 1.0, self.width, self.kappa, self.phase, self.drive)
        return system, math.pi / self.number * xi

    def population(self, xi: Floats, solver: Solver = "weak-field") -> Floats:
        return chirped_population(*self.chirped(xi), solver)

    def contrast(self, trial: int) -> Contrast:
        if self.zeros:
            return Contrast(0.01, 0.06, ((1.0, 1.0),), 0.75, NON_FACTOR_LEVEL)
        return level_contrast(trial)


def _working_kappa(near: float, zeros: bool) -> float:
    """The nearest κ at which only the even sidebands remain, or for the zeros the odd ones."""
    residue = (3 if zeros else 1) * math.pi / 4
    return max(round((near - residue) / math.pi), 0) * math.pi + residue


def _model(number: int, given: FloquetParameters, zeros: bool, side: int = 1) -> FloquetModel:
    """By default κ is twice what makes the levels hold to a tenth."""
    width = given.width or (max(0.6 * number, 1.0) if zeros else max(float(number), 2.0))
    if width > 1e6:
        raise InputError(f"{number} would need more than a million sidebands.")
    kappa = given.kappa
    if kappa is None:
        kappa = _working_kappa(
            math.tau * math.ceil(10 * (number + 2 * width) ** 2 / math.tau) + 1.6 * zeros, zeros
        )
    phase = (0.0 if zeros else side * math.pi / 2) if given.phase is None else given.phase
    if abs(math.sin(phase)) > 0.5:  # the peaks appear where ξφ > 0
        side = 1 if math.sin(phase) > 0 else -1
    weak = two_digits(0.1 * math.sqrt(max(kappa, math.tau) / math.tau))
    return FloquetModel(number, width, kappa, phase, given.drive or weak, zeros, side)


@dataclass(frozen=True)
class FloquetEncoding:
    """The power sets κ roughly and the frequency finely; the laser is N frequencies below."""

    model: FloquetModel
    sample: Sample
    bench: Bench
    constants: Settings  # all but the chirp

    @property
    def _spacing(self) -> float:
        return math.tau * scalar(self.constants, Setting.FREQUENCY)

    @property
    def flaws(self) -> list[tuple[str, str]]:
        model, flaws = self.model, []
        narrowest, widest = (0.45, 1.3) if model.zeros else (0.55, math.inf)
        if not narrowest <= model.width / model.number <= widest:
            flaws.append((
                "width",
                f"shaper: the bandwidth spans {model.width:.3g} sidebands, but {model.number} "
                f"needs about {(0.6 if model.zeros else 1) * model.number:.3g}.",
            ))  # fmt: skip
        least = (model.number + 2 * model.width) ** 2 / 1.4
        if model.kappa < least:
            lack = _DECIBELS * math.log(least / max(model.kappa, 1e-9))
            flaws.append((
                "kappa",
                f"microwave: κ is {model.kappa:.4g}, but the levels are distorted below "
                f"{least:.3g}, which takes {lack:.1f} dB more.",
            ))  # fmt: skip
        return flaws

    def settings(self, xi: float) -> Settings:
        return {
            Setting.CHIRP: math.pi * xi / (self.model.number * self._spacing**2),
            **self.constants,
        }

    def xi(self, settings: Settings) -> float:
        spacing = math.tau * scalar(settings, Setting.FREQUENCY)
        return self.model.number * spacing**2 * scalar(settings, Setting.CHIRP) / math.pi

    def tolerances(self, max_trial: int, scale_reach: float | None) -> list[Tolerance]:
        model, bench, spacing = self.model, self.bench, self._spacing
        frequency, share = spacing / math.tau, _KAPPA_TOLERANCE / max(model.kappa, 1.0)
        kappa = self.sample.modulation(scalar(self.constants, Setting.POWER)) / spacing
        kappa_error = abs(kappa - model.kappa) / max(model.kappa, 1.0)
        # An error of φ, or of δ through the chirp, tilts the phase across the sidebands.
        tilt = 0.4 / model.width
        centre = self.sample.need("transition") - model.number * spacing
        per_xi = scalar(self.settings(1), Setting.CHIRP)
        return [
            *chirp_tolerances(bench, per_xi, model.half_width, max_trial, scale_reach),
            Tolerance(
                Setting.POWER,
                _DECIBELS * share,
                _DECIBELS * (kappa_error + limits_of(bench, Setting.POWER).accuracy)
                + zero_error(bench, Setting.POWER),
            ),
            Tolerance(
                Setting.FREQUENCY, share * frequency, error_at(bench, Setting.FREQUENCY, frequency)
            ),
            Tolerance(Setting.PHASE, tilt, error_at(bench, Setting.PHASE, model.phase)),
            Tolerance(
                Setting.CENTRE,
                tilt * model.number * spacing / (math.pi * max_trial),
                error_at(bench, Setting.CENTRE, centre),
            ),
        ]


def _rough_spacing(number: int, width: float, bench: Bench, sample: Sample) -> float:
    """Δ before it is trimmed for κ: what the bench dictates, else what the sample or we prefer."""
    centre, bandwidth = bench.fixed(Setting.CENTRE), bench.fixed(Setting.BANDWIDTH)
    if frequency := bench.fixed(Setting.FREQUENCY):
        return math.tau * frequency
    if centre and sample.transition:
        if sample.transition <= centre:
            raise InputError("the laser's centre must lie below the sample's transition frequency.")
        return (sample.transition - centre) / number
    if sample.spacing:
        return sample.spacing
    broadest = min(_BROADEST, limits_of(bench, Setting.BANDWIDTH).high / 1.01)
    spacing = bandwidth / width if bandwidth else min(_SPACING, broadest / width)
    frequencies = limits_of(bench, Setting.FREQUENCY)
    return max(min(spacing, 0.99 * math.tau * frequencies.high), 1.01 * math.tau * frequencies.low)


def _power_and_kappa(
    wanted: float, free: bool, spacing: float, zeros: bool, bench: Bench, sample: Sample
) -> tuple[float, float]:
    """A power on the source's grid. A free κ goes where the frequency needs the least trim."""
    limits = limits_of(bench, Setting.POWER)
    power = _DECIBELS * math.log(max(wanted, 1e-9) * spacing / sample.need("microwave_coupling"))
    if not free:
        return attainable(bench, Setting.POWER, power), wanted
    step = limits.resolution or _DECIBELS * math.pi / 40 / wanted
    power = max(min(power, limits.high - step / 2), limits.low + 40.5 * step)
    powers = [attainable(bench, Setting.POWER, power - down * step) for down in range(41)]
    pairs = [(each, sample.modulation(each) / spacing) for each in powers]
    # Steps down count against a choice, lest a coarse source give away much of κ.
    power, kappa = min(
        pairs,
        key=lambda pair: abs(pair[1] - _working_kappa(pair[1], zeros)) + (powers[0] - pair[0]) / 10,
    )
    return power, _working_kappa(kappa, zeros)


def _encode(
    number: int, overrides: Overrides, bench: Bench, sample: Sample, *, zeros: bool
) -> FloquetEncoding:
    given = FloquetParameters.read(overrides, "--set")
    if not bench.simulated:
        for constant in ("transition", "microwave_coupling"):
            sample.need(constant)
    chirps, bandwidths = limits_of(bench, Setting.CHIRP), limits_of(bench, Setting.BANDWIDTH)
    side = 1 if chirps.high >= -chirps.low else -1
    spacing = _rough_spacing(number, _model(number, given, zeros).width, bench, sample)
    width = settled("width", given.width, bandwidths.low / spacing if bandwidths.fixed else None)
    if width is None:
        widest, narrowest = bandwidths.high / spacing / 1.002, bandwidths.low / spacing * 1.002
        width = max(min(_model(number, given, zeros).width, widest), narrowest)
    given = given.but(
        width=width,
        phase=settled("phase", given.phase, bench.fixed(Setting.PHASE)),
        drive=settled("drive", given.drive, sample.rabi and sample.rabi / spacing),
    )
    kappa = _model(number, given, zeros).kappa
    usual = attainable(bench, Setting.POWER, min(_POWER, limits_of(bench, Setting.POWER).high - 1))
    sample = sample.completed(microwave_coupling=max(kappa, 1e-9) * spacing / 10 ** (usual / 20))
    power, kappa = _power_and_kappa(kappa, given.kappa is None, spacing, zeros, bench, sample)
    model = _model(number, given.but(kappa=kappa), zeros, side)

    trimmed = sample.modulation(power) / max(kappa, 1e-9)
    frequency = attainable(bench, Setting.FREQUENCY, trimmed / math.tau) or trimmed / math.tau
    spacing, centre = math.tau * frequency, bench.fixed(Setting.CENTRE)
    sample = sample.completed(
        transition=centre + number * spacing if centre else LASER, rabi=model.drive * spacing
    )
    constants = {
        Setting.BANDWIDTH: bench.fixed(Setting.BANDWIDTH) or width * spacing,
        Setting.CENTRE: centre or sample.need("transition") - number * spacing,
        Setting.FREQUENCY: frequency,
        Setting.POWER: power,
        Setting.PHASE: model.phase,
    }
    return FloquetEncoding(model, sample, bench, constants)


def _scheme(
    name: str,
    shape: Literal["peaks", "zeros", "line"],
    largest: int,
    read: Callable[[Points, Expectation], Readout],
) -> Scheme:
    zeros = shape == "zeros"
    return Scheme(
        name=name,
        system=System.FLOQUET,
        shape=shape,
        largest=largest,
        parameters=FloquetParameters,
        model=lambda number, given: _model(number, FloquetParameters.read(given, "--set"), zeros),
        encode=partial(_encode, zeros=zeros),
        read=read,
        kept=("kappa",),
    )


FLOQUET = _scheme("floquet", "peaks", 1000, read_peaks)
FLOQUET_ZEROS = _scheme("floquet-zeros", "zeros", 1000, read_zeros)
FLOQUET_DISCRETE = _scheme("floquet-discrete", "line", 2000, read_line)
