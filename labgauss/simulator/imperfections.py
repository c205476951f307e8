"""The `[simulator]` table: how the virtual apparatus falls short of the ideal."""

from typing import Self

from pydantic import Field

from labgauss.instruments.bench_file import BenchFile
from labgauss.sections import Section
from labgauss.units import Angle, Chirp, Frequency, Number, ThirdOrder, Time, Voltage


class Imperfections(Section):
    """Each key is explained in the default bench file, simulator.toml."""

    shot_noise: bool = False
    dark_rate: Frequency = Field(0.0, ge=0)
    gate: Time = Field(1e-5, gt=0)
    dead_time: Time = Field(0.0, ge=0)

    transmission: Number = Field(1.0, ge=0)
    power_jitter: Number = Field(0.0, ge=0)
    power_drift: Number = Field(0.0, ge=0)
    drift_points: Number = Field(1000.0, gt=0)

    chirp_scale: Number = 1.0
    chirp_offset: Chirp = 0.0
    chirp_jitter: Number = Field(0.0, ge=0)
    third_order: ThirdOrder = 0.0

    kappa_scale: Number = Field(1.0, gt=0)
    kappa_error: Angle = 0.0
    phase_error: Angle = 0.0

    slope_scale: Number = 1.0
    ramp_offset: Voltage = 0.0
    timing_jitter: Time = Field(0.0, ge=0)
    dephasing: Number = Field(0.0, ge=0)

    @classmethod
    def of(cls, file: BenchFile) -> Self:
        """A bench file's imperfections. A key that it leaves out is as on the default bench."""
        table = {**BenchFile.load(None).simulator, **file.simulator}
        return cls.read(table, f"{file.where}: [simulator]")
