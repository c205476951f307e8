"""What the pulse shapers share. Each sets the chirp of a laser whose spectrum is fixed."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Generic, TypeVar

from pydantic import Field

from labgauss.instruments.settings import Limits, Role, Setting, Settings, Value, scalar
from labgauss.sections import Section
from labgauss.units import AngularFrequency, Chirp, Number, OpticalFrequency, Time
from labgauss_drivers.options import Addressed, filled_in


class Laser(Section):
    """The keys that describe the pulse at the sample."""

    centre: OpticalFrequency = Field(gt=0)
    bandwidth: AngularFrequency = Field(gt=0)
    dispersion: Chirp = 0.0
    """The chirp at the sample with the shaper at zero."""
    accuracy: Number = Field(1e-3, ge=0)
    """Of the chirp, as a fraction."""

    def limits(self, low: float, high: float, step: float = 0.0) -> dict[Setting, Limits]:
        """The settings of a shaper that can add a chirp between `low` and `high`."""
        chirp = Limits(self.dispersion + low, self.dispersion + high, step, self.accuracy)
        return {
            Setting.CHIRP: chirp,
            Setting.BANDWIDTH: Limits(self.bandwidth, self.bandwidth),
            Setting.CENTRE: Limits(self.centre, self.centre),
        }

    def added(self, settings: Settings) -> float:
        """The chirp that the shaper must add."""
        return scalar(settings, Setting.CHIRP) - self.dispersion

    def read_back(self, added: float) -> dict[Setting, Value]:
        """The settings when the shaper adds this chirp."""
        return {
            Setting.CHIRP: self.dispersion + added,
            Setting.BANDWIDTH: self.bandwidth,
            Setting.CENTRE: self.centre,
        }


class FilterOptions(Addressed, Laser):
    """The keys of a programmable filter."""

    passband: AngularFrequency = Field(gt=0)
    """The full width that is shaped. The rest of the spectrum is blocked."""
    window: Time = Field(gt=0)
    """The group delay that the filter can span across the passband."""


OptionsT = TypeVar("OptionsT", bound=FilterOptions)


class Filter(ABC, Generic[OptionsT]):
    """A shaper that can also block the beam, which is its safe state."""

    roles = (Role.SHAPER,)
    chirp_step = 0.0

    def __init__(self, role: Role, options: OptionsT) -> None:
        self.options = options
        self._added, self._light, self._enabled = 0.0, False, False

    @property
    def address(self) -> str:
        return filled_in(self.options.address)

    @property
    def limits(self) -> Mapping[Setting, Limits]:
        reach = self.options.window / self.options.passband
        return self.options.limits(-reach, reach, self.chirp_step) | {
            Setting.LIGHT: Limits(0, 1, 1)
        }

    def objections(self, settings: Settings) -> Sequence[str]:
        return ()

    @abstractmethod
    def load(self, added: float, *, lit: bool) -> float:
        """Program the filter, and return the chirp that it adds, as read back."""

    def apply(self, settings: Settings) -> Settings:
        self._added, self._light = (
            self.options.added(settings),
            bool(settings.get(Setting.LIGHT, 1)),
        )
        added = self.load(self._added, lit=self._light and self._enabled)
        light = {Setting.LIGHT: float(self._light)} if Setting.LIGHT in settings else {}
        return {**self.options.read_back(added), **light}

    def enable(self) -> None:
        self._enabled = True
        self.load(self._added, lit=self._light)

    def make_safe(self) -> None:
        self._enabled = False
        self.load(0.0, lit=False)

    def close(self) -> None:
        """No connection outlasts a request."""
