"""The constants of the atoms on the bench, and of how the fields couple to them."""

from typing import Self

from pydantic import Field

from labgauss.errors import InputError
from labgauss.sections import Section
from labgauss.units import AngularFrequency, Number, OpticalFrequency, Stark


class Sample(Section):
    """The `[sample]` table. A scheme fills in what a simulated bench leaves open."""

    transition: OpticalFrequency | None = Field(None, gt=0)
    """ω₀: the transition (Floquet), or half the two-photon transition (ladder)."""
    spacing: AngularFrequency | None = Field(None, gt=0)
    """Δ: between the ladder's levels, or the microwave frequency to work near."""
    lowest_level: AngularFrequency | None = None
    """The offset of the ladder's lowest intermediate level from ω₀."""
    levels: int | None = Field(None, ge=1, le=100_000)
    """How many intermediate levels the ladder has."""
    microwave_coupling: AngularFrequency | None = Field(None, gt=0)
    """Ω_ee at 0 dBm, so that κ = Ω_ee · 10^(P/20 dBm) / Δ."""
    detuning: AngularFrequency | None = Field(None, gt=0)
    """δ of the pulse train's laser from the transition, with the ramp at 0 V."""
    stark_shift: Stark | None = Field(None, gt=0)
    """How far one volt of the ramp lowers the upper level."""
    rabi: AngularFrequency | None = Field(None, gt=0)
    """Ω of a chirped pulse."""
    area: Number | None = Field(None, gt=0)
    """Ω of a pulse train: the summed area of the pulses that pass."""
    brightness: Number | None = Field(None, gt=0)
    """Photons detected per shot if every atom were excited."""

    def need(self, name: str) -> float:
        """A constant that must be known."""
        value: float | None = getattr(self, name)
        if value is None:
            raise InputError(f"the bench file must give {name} under [sample].")
        return value

    def completed(self, **constants: float) -> Self:
        """This sample, with the given constants wherever it has none of its own."""
        return self.but(
            **{name: value for name, value in constants.items() if getattr(self, name) is None}
        )

    def modulation(self, power: float) -> float:
        """Ω_ee at a microwave power in dBm."""
        return self.need("microwave_coupling") * float(10 ** (power / 20))
