"""The contract between labgauss and a driver.

A driver is a class registered under the entry-point group `labgauss.drivers`. Creating one touches
no hardware, so that a plan can be made offline. Every wait is bounded. A timeout, a dropped link or
a garbled reply raises `LinkError`, which makes the engine reconnect and repeat the point; anything
that the instrument refuses raises `InstrumentError`, which ends the run.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, runtime_checkable

from labgauss.instruments.settings import Limits, Role, Setting, Settings
from labgauss.sections import Section


@dataclass(slots=True)
class Measurement:
    """The fluorescence summed over the shots, or None if the detector was overloaded.

    A counter gives the total count. An analogue detector gives its mean reading times the number
    of shots, so that signal over shots is the signal per shot for both.
    """

    signal: float | None


@runtime_checkable
class Instrument(Protocol):
    """What every instrument can do."""

    @property
    def address(self) -> str | None:
        """What names the hardware, so that one run at a time can hold it; None if nothing does."""

    def open(self) -> str:
        """Connect with outputs off and return the identity. It may follow `close` again."""

    def make_safe(self) -> None:
        """Switch outputs off and stop what moves or counts. Raise unless that is known done."""

    def close(self) -> None:
        """Let go of the connection. This never raises."""


@runtime_checkable
class Actuator(Instrument, Protocol):
    """An instrument that sets something.

    Its methods are given all of a step's settings, since a ramp must span the pulse train and a
    picker must keep its period. It acts only on those that it lists in `limits`.
    """

    @property
    def limits(self) -> Mapping[Setting, Limits]:
        """The settings on offer. `open` may refine them with what the instrument reports."""

    def objections(self, settings: Settings) -> Sequence[str]:
        """Why values that are each in range cannot be set together, without asking the hardware."""

    def apply(self, settings: Settings) -> Settings:
        """Set, wait until settled, check for errors, and return its own settings as read back."""

    def enable(self) -> None:
        """Switch outputs on. This follows the first `apply` after `open` or `make_safe`."""


@runtime_checkable
class Detector(Instrument, Protocol):
    """An instrument that records the fluorescence."""

    @property
    def unit(self) -> str:
        """The signal's unit: "counts" for a photon counter, otherwise such as "V"."""

    def objections(self, shots: int) -> Sequence[str]:
        """Why this exposure cannot be made, without asking the hardware."""

    def measure(self, shots: int, seconds: float) -> Measurement:
        """Record exactly `shots` laser shots, which take `seconds` to arrive."""


class Driver(Protocol):
    """What an entry point of the group `labgauss.drivers` names: usually the instrument's class."""

    Options: ClassVar[type[Section]]
    """The keys that the driver takes from its table in a bench file."""

    roles: ClassVar[tuple[Role, ...]]

    def __call__(self, role: Role, options: Any) -> Actuator | Detector:
        """The instrument, not yet connected."""


@runtime_checkable
class Staged(Protocol):
    """A shaper that sets the chirp by moving a stage, so that a scan may record positions."""

    def chirp_at(self, position: float) -> float:
        """φ″ with the stage at this position, in metres."""
