"""Microwave sources: Rohde & Schwarz SMB100A and SGS100A, Keysight E8257D and N5183B."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from pydantic import Field

from labgauss.instruments.settings import Limits, Role, Setting, Settings, scalar
from labgauss.units import Frequency
from labgauss_drivers.link import VisaOptions
from labgauss_drivers.visa import VisaInstrument

_DEGREE = math.pi / 180


@dataclass(frozen=True)
class _Control:
    header: str
    limits: Limits
    unit: float = 1.0  # of the number on the wire


def _controls(
    frequencies: tuple[float, float], powers: tuple[float, float], phase: _Control
) -> Mapping[Setting, _Control]:
    return {
        Setting.FREQUENCY: _Control("SOUR:FREQ", Limits(*frequencies, 0.01, 1e-7)),
        Setting.POWER: _Control("SOUR:POW", Limits(*powers, 0.01)),
        Setting.PHASE: phase,
    }


_IN_DEGREES = _Control("SOUR:PHAS", Limits(0, math.tau, 0.1 * _DEGREE), _DEGREE)
_IN_RADIANS = _Control("SOUR:PHAS", Limits(-math.pi, math.pi, 0.1 * _DEGREE))


class SourceOptions(VisaOptions):
    max_frequency: Frequency | None = Field(None, gt=1e6)
    """The top of the range, which depends on the frequency option that is fitted."""


class _Source(VisaInstrument[SourceOptions]):
    Options = SourceOptions
    roles = (Role.MICROWAVE,)
    controls: Mapping[Setting, _Control]

    @property
    def limits(self) -> Mapping[Setting, Limits]:
        limits = {setting: control.limits for setting, control in self.controls.items()}
        if top := self.options.max_frequency:
            limits[Setting.FREQUENCY] = replace(limits[Setting.FREQUENCY], high=top)
        return limits

    def objections(self, settings: Settings) -> Sequence[str]:
        return ()

    def apply(self, settings: Settings) -> Settings:
        read_back = {}
        for setting, control in self.controls.items():
            if setting in settings:
                value, step = scalar(settings, setting), control.limits.resolution
                found = self.set(control.header, value / control.unit, 0.6 * step / control.unit)
                read_back[setting] = found * control.unit
        self.link.ask("*OPC?", int)
        return read_back

    def enable(self) -> None:
        self.set("OUTP:STAT", 1)

    def make_safe(self) -> None:
        self.force("OUTP:STAT", 0)


class SMB100A(_Source):
    model = "SMB100A"
    controls = _controls((100e3, 20e9), (-120, 30), _IN_DEGREES)


class SGS100A(_Source):
    model = "SGS100A"
    controls = _controls((1e6, 20e9), (-120, 25), _IN_DEGREES)


class E8257D(_Source):
    model = "E8257D"
    controls = _controls((100e3, 40e9), (-135, 30), _IN_RADIANS)


class N5183B(_Source):
    model = "N5183B"
    controls = _controls((9e3, 40e9), (-135, 30), _IN_RADIANS)
