"""`ladder`: N = 2δ/Δ on a two-photon transition. A factor is a peak at negative chirp."""

import math
from dataclasses import dataclass

from pydantic import Field

from labgauss.errors import InputError
from labgauss.instruments.bench import Bench
from labgauss.instruments.sample import Sample
from labgauss.instruments.settings import Setting, Settings, System, scalar
from labgauss.physics.arrays import Floats
from labgauss.physics.ladder import Ladder
from labgauss.physics.solvers import Solver, chirped_population
from labgauss.readout.peaks import read_peaks
from labgauss.readout.sequential import Contrast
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
)

_SPACING = 0.003e15  # the paper's, unless that makes the pulse too broad
_BROADEST = 0.15e15
_MOST_LEVELS = 300_000


class LadderParameters(ScanParameters):
    """The levels run from m = −below to m = above."""

    below: int | None = Field(None, ge=-_MOST_LEVELS, le=_MOST_LEVELS)
    above: int | None = Field(None, ge=-_MOST_LEVELS, le=_MOST_LEVELS)


@dataclass(frozen=True)
class LadderModel:
    """The ladder in units of Δ."""

    number: int
    width: float
    below: int
    above: int
    drive: float
    side = -1

    @property
    def parameters(self) -> dict[str, float]:
        return {"width": self.width, "below": self.below, "above": self.above, "drive": self.drive}

    @property
    def terms(self) -> float:
        """How many levels take part at negative chirp: those above zero and within the band."""
        top = min(self.number / 2 + self.above + 0.5, 1.25 * self.width)
        return max(0.0, top - max(self.number / 2 - self.below - 0.5, 0))

    @property
    def half_width(self) -> float:
        lowest = max(self.number / 2 - self.below - 0.5, 0)
        spread = max((lowest + self.terms) ** 2 - lowest**2, 1)
        return min(0.4 * self.number / spread, WIDEST_PEAK)

    @property
    def mean_level(self) -> float:
        return self.number / max(self.terms, 1)

    def chirped(self, xi: Floats) -> tuple[Ladder, Floats]:
        offset = self.number / 2
        return Ladder(
            offset, 1.0, self.below, self.above, self.width, self.drive
        ), math.pi / offset * xi

    def population(self, xi: Floats, solver: Solver = "weak-field") -> Floats:
        return chirped_population(*self.chirped(xi), solver)

    def contrast(self, trial: int) -> Contrast:
        return level_contrast(trial)


def _model(number: int, given: LadderParameters) -> LadderModel:
    """By default N levels lie above zero, which makes the sum complete.

    As many again lie below. They add no peak, but cancel the others' off-resonant background.
    """
    working = max(number, 3)
    above = working - 1 - number // 2 if given.above is None else given.above
    below = working + number // 2 if given.below is None else given.below
    if not 0 <= below + above < 2 * _MOST_LEVELS:
        raise InputError(
            f"below={below} and above={above} give {below + above + 1} levels, "
            f"but the ladder takes from 1 to {2 * _MOST_LEVELS}."
        )
    width = given.width or 4.0 * working
    weak = two_digits(width * math.sqrt(0.02 / math.tau / (below + above + 1)))
    return LadderModel(number, width, below, above, given.drive or weak)


@dataclass(frozen=True)
class LadderEncoding:
    """N picks which of the sample's levels counts as m = 0; the chirp does the rest."""

    model: LadderModel
    sample: Sample
    bench: Bench
    bandwidth: float
    centre: float

    @property
    def _chirp_per_xi(self) -> float:
        return math.tau / (self.model.number * self.sample.need("spacing") ** 2)

    @property
    def flaws(self) -> list[tuple[str, str]]:
        model, flaws = self.model, []
        if model.terms < 0.7 * model.number:
            limit = "width" if 1.25 * model.width < 0.7 * model.number else "above"
            flaws.append((
                limit,
                f"{'shaper' if limit == 'width' else 'sample'}: {model.terms:.0f} levels "
                f"take part, but {model.number} needs at least {math.ceil(0.7 * model.number)}.",
            ))  # fmt: skip
        lowest = self.sample.need("lowest_level") / self.sample.need("spacing")
        misfit = abs(math.remainder(lowest - model.number / 2, 1))
        if misfit > 0.1 / math.sqrt(model.number):
            flaws.append((
                "sample",
                f"sample: its levels are {misfit:.3g} spacings from where {model.number} needs "
                "them. Twice lowest_level over spacing must be an odd integer.",
            ))  # fmt: skip
        return flaws

    def settings(self, xi: float) -> Settings:
        return {
            Setting.CHIRP: xi * self._chirp_per_xi,
            Setting.BANDWIDTH: self.bandwidth,
            Setting.CENTRE: self.centre,
        }

    def xi(self, settings: Settings) -> float:
        return scalar(settings, Setting.CHIRP) / self._chirp_per_xi

    def tolerances(self, max_trial: int, scale_reach: float | None) -> list[Tolerance]:
        off_centre = error_at(self.bench, Setting.CENTRE, self.sample.need("transition"))
        return [
            *chirp_tolerances(
                self.bench, self._chirp_per_xi, self.model.half_width, max_trial, scale_reach
            ),
            Tolerance(Setting.CENTRE, self.bandwidth / 2, off_centre),
        ]


def _encode(number: int, overrides: Overrides, bench: Bench, sample: Sample) -> LadderEncoding:
    given = LadderParameters.read(overrides, "--set")
    if not bench.simulated:
        for constant in ("transition", "spacing", "lowest_level", "levels"):
            sample.need(constant)
    bandwidths, fixed_bandwidth = (
        limits_of(bench, Setting.BANDWIDTH),
        bench.fixed(Setting.BANDWIDTH),
    )
    wanted = _model(number, given).width
    spacing = sample.spacing or min(_SPACING, _BROADEST / wanted, bandwidths.high / wanted)
    if fixed_bandwidth and not sample.spacing:
        spacing = fixed_bandwidth / wanted
    below = (
        None if sample.lowest_level is None else round(number / 2 - sample.lowest_level / spacing)
    )
    below = _model(
        number, given.but(below=settled("below", given.below, below), above=_MOST_LEVELS)
    ).below
    above = settled("above", given.above, sample.levels and sample.levels - 1 - below)
    width = settled("width", given.width, fixed_bandwidth and fixed_bandwidth / spacing)
    if width is None:
        width = max(min(wanted, bandwidths.high / spacing), bandwidths.low / spacing)
    drive = settled("drive", given.drive, sample.rabi and sample.rabi / spacing)
    model = _model(number, given.but(below=below, above=above, width=width, drive=drive))
    sample = sample.completed(
        transition=bench.fixed(Setting.CENTRE) or LASER,
        spacing=spacing,
        lowest_level=(number / 2 - model.below) * spacing,
        levels=model.below + model.above + 1,
        rabi=model.drive * spacing,
    )
    centre = attainable(bench, Setting.CENTRE, sample.need("transition"))
    return LadderEncoding(model, sample, bench, fixed_bandwidth or width * spacing, centre)


LADDER = Scheme(
    name="ladder",
    system=System.LADDER,
    shape="peaks",
    largest=1000,
    parameters=LadderParameters,
    model=lambda number, overrides: _model(number, LadderParameters.read(overrides, "--set")),
    encode=_encode,
    read=read_peaks,
)
