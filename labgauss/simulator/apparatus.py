"""The atoms, the laser and the photomultiplier that simulated and emulated instruments share."""

import math
from dataclasses import replace

import numpy as np

from labgauss.errors import solving
from labgauss.instruments.sample import Sample
from labgauss.instruments.settings import Role, Setting, System, Value, scalar
from labgauss.physics import solvers
from labgauss.physics.floquet import Floquet
from labgauss.physics.ladder import Ladder
from labgauss.physics.pulse_train import Train, pulse_indices, pulse_phases
from labgauss.physics.solvers import Solver
from labgauss.simulator.imperfections import Imperfections
from labgauss.simulator.strength import depletion, drive_warning

_LIGHT_PATH = frozenset({Role.SHUTTER, Role.PULSE_TRAIN, Role.PICKER, Role.SHAPER})
_LARGEST_POISSON = 1e18


class Apparatus:
    """Computes the light from the instruments' outputs and the sample's constants alone.

    An instrument writes its physical output to `settings`, and puts its role in `off` while that
    output is off or, in the light's path, while it blocks the beam.
    """

    def __init__(
        self,
        system: System,
        imperfections: Imperfections,
        seed: int = 0,
        solver: Solver = "weak-field",
    ) -> None:
        self.system = system
        self.imperfections = imperfections
        self.seed = seed
        self.solver = solver
        self.sample = Sample()
        self.settings: dict[Setting, Value] = {}
        self.off: set[Role] = set()
        self._excited = 0.0
        self._checked: Ladder | Floquet | None = None
        self._drift_phase = float(np.random.default_rng([seed]).uniform(0, math.tau))
        self.begin_point(0)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the simulation so far cannot vouch for."""
        warning = drive_warning(self._excited) if self.solver == "weak-field" else None
        return (warning,) if warning else ()

    def begin_point(self, index: int) -> None:
        """Move on to a point of the run. Its noise depends on the seed and this index alone."""
        flaws = self.imperfections
        self._random = np.random.default_rng([self.seed, 1, index])
        power_noise, self._chirp_noise = self._random.normal(), self._random.normal()
        drift = math.sin(math.tau * index / flaws.drift_points + self._drift_phase)
        swing = 1 + flaws.power_drift * drift + flaws.power_jitter * power_noise
        self._power = flaws.transmission * max(0.0, swing)

    def count(self, shots: int) -> float:
        """The photons counted over these shots, with dark counts, dead time and shot noise."""
        flaws = self.imperfections
        arriving = self.sample.need("brightness") * self.population() + flaws.dark_rate * flaws.gate
        mean = shots * arriving / (1 + arriving * flaws.dead_time / flaws.gate)
        if flaws.shot_noise and mean < _LARGEST_POISSON:
            return float(self._random.poisson(mean))
        return mean

    def population(self) -> float:
        """The excited population after one shot at the present settings."""
        if self.off & _LIGHT_PATH or self._power == 0:
            return 0.0
        if self.system is System.PULSE_TRAIN:
            train = self._train()
            self._excited = max(self._excited, train.area**2)
            return solvers.train_population(train, self.solver)
        system, chirp = self._ladder() if self.system is System.LADDER else self._floquet()
        if self.solver == "exact":
            system = replace(system, rabi=system.rabi * math.sqrt(self._power))
            with solving():
                return float(solvers.chirped_population(system, np.array([chirp]), "exact")[0])
        photons = 2 if self.system is System.LADDER else 1
        weak = float(solvers.chirped_population(system, np.array([chirp]))[0])
        if system != self._checked:
            self._checked, self._excited = system, max(self._excited, depletion(system))
        self._excited = max(self._excited, weak)
        return weak * math.pow(self._power, photons)

    def _value(self, setting: Setting) -> float:
        return scalar(self.settings, setting)

    def _chirp(self) -> float:
        flaws = self.imperfections
        scale = flaws.chirp_scale + flaws.chirp_jitter * self._chirp_noise
        return self._value(Setting.CHIRP) * scale + flaws.chirp_offset

    def _ladder(self) -> tuple[Ladder, float]:
        """The two photons lie either side of ω₀, so only the phase that is even about it counts.

        Third-order dispersion thus acts only if the laser is off centre, and then as a chirp.
        """
        need, bandwidth = self.sample.need, self._value(Setting.BANDWIDTH)
        off_centre = need("transition") - self._value(Setting.CENTRE)
        rabi = need("rabi") * math.exp(-((off_centre / bandwidth) ** 2) / 2)
        above = int(need("levels")) - 1
        ladder = Ladder(need("lowest_level"), need("spacing"), 0, above, bandwidth, rabi)
        return ladder, self._chirp() + self.imperfections.third_order * off_centre

    def _floquet(self) -> tuple[Floquet, float]:
        flaws = self.imperfections
        spacing = math.tau * self._value(Setting.FREQUENCY)
        kappa = self.sample.modulation(self._value(Setting.POWER)) / spacing
        floquet = Floquet(
            detuning=self.sample.need("transition") - self._value(Setting.CENTRE),
            spacing=spacing,
            bandwidth=self._value(Setting.BANDWIDTH),
            kappa=0
            if Role.MICROWAVE in self.off
            else kappa * flaws.kappa_scale + flaws.kappa_error,
            phase=self._value(Setting.PHASE) + flaws.phase_error,
            rabi=self.sample.need("rabi"),
            third_order=flaws.third_order,
        )
        return floquet, self._chirp()

    def _train(self) -> Train:
        flaws, pattern = self.imperfections, self.settings.get(Setting.PATTERN)
        if isinstance(pattern, tuple):
            indices = np.array(pattern, dtype=np.int64)
        else:
            indices = pulse_indices(round(self._value(Setting.PULSES)))
        detuning, sweep = self.sample.need("detuning"), 0.0
        if Role.RAMP not in self.off:
            stark_shift = self.sample.need("stark_shift")
            detuning -= stark_shift * (self._value(Setting.OFFSET) + flaws.ramp_offset)
            sweep = stark_shift * self._value(Setting.SLOPE) * flaws.slope_scale
        times = indices.astype(np.float64) * self._value(Setting.PERIOD)
        return Train(
            indices,
            pulse_phases(times, detuning, sweep),
            self.sample.need("area") * math.sqrt(self._power),
            phase_jitter=np.abs(detuning - sweep * times) * flaws.timing_jitter,
            dephasing=flaws.dephasing,
        )
