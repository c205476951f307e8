"""A pixelated phase mask, such as a liquid-crystal array, written by a function of the lab's."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field, field_validator

from labgauss.errors import InputError, InstrumentError
from labgauss.instruments.settings import Limits, Role, Setting, Settings
from labgauss.units import TIME, OpticalFrequency, Time
from labgauss_drivers.options import Line, filled_in, imported, sentence
from labgauss_drivers.shaper import Laser
from labgauss_drivers.waiting import started, within


class MaskOptions(Laser):
    function: Line
    """As module:name. It takes each pixel's phase delay, 0 to 2π, and returns once settled."""
    pixels: int = Field(ge=2, le=100_000)
    wavelengths: tuple[Annotated[OpticalFrequency, Field(gt=0)], ...] = Field(min_length=2)
    """At evenly spaced pixels, from the first to the last."""
    timeout: Time = Field(10.0, gt=0, le=3600)

    @field_validator("wavelengths")
    @classmethod
    def _monotonic(cls, given: tuple[float, ...]) -> tuple[float, ...]:
        if abs(np.sign(np.diff(given)).sum()) != len(given) - 1:
            raise InputError("they should rise, or fall, from the first pixel to the last.")
        return given


class PixelMask:
    Options = MaskOptions
    roles = (Role.SHAPER,)

    def __init__(self, role: Role, options: MaskOptions) -> None:
        self.options = options
        known = np.linspace(0, options.pixels - 1, len(options.wavelengths))
        # A grating spreads the light evenly in wavelength, so that is what is interpolated.
        inverse = np.interp(np.arange(options.pixels), known, 1 / np.array(options.wavelengths))
        self._parabola = (1 / inverse - options.centre) ** 2 / 2

    @property
    def address(self) -> str:
        return filled_in(self.options.function)

    @property
    def limits(self) -> Mapping[Setting, Limits]:
        """The phase may step by π at most from one pixel to the next."""
        reach = math.pi / float(np.abs(np.diff(self._parabola)).max())
        return self.options.limits(-reach, reach)

    def open(self) -> str:
        self._write = imported(self.address)
        return f"pixel mask written by {self.address}"

    def objections(self, settings: Settings) -> Sequence[str]:
        return ()

    def apply(self, settings: Settings) -> Settings:
        added, timeout = self.options.added(settings), self.options.timeout
        try:
            within(timeout, started(lambda: self._write(added * self._parabola % math.tau)))
        except TimeoutError:  # not repeated, since the first call may yet write its phases
            raise InstrumentError(
                f"{self.address} did not return within {TIME.show(timeout)}. Check the mask."
            ) from None
        except Exception as error:
            raise InstrumentError(f"{self.address} failed: {sentence(error)}") from error
        return self.options.read_back(added)

    def enable(self) -> None:
        """A mask has no output to switch."""

    def make_safe(self) -> None:
        """A mask cannot block the beam. That takes a shutter."""

    def close(self) -> None:
        """The connection is the function's own."""
