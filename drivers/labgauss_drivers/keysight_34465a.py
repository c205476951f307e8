"""The Keysight 34465A multimeter, reading a steady voltage such as a boxcar's output."""

import math
from collections.abc import Sequence
from functools import partial

from pydantic import Field

from labgauss.errors import LinkError
from labgauss.instruments.roles import Measurement
from labgauss.instruments.settings import Role
from labgauss.units import VOLTAGE, Frequency, Number, Voltage
from labgauss_drivers.link import VisaOptions, finite
from labgauss_drivers.visa import VisaInstrument

OVERLOAD = 9.9e37
_NO_DATA = 9.91e37
_LARGEST_BATCH = 1000


class MultimeterOptions(VisaOptions):
    range: Voltage = Field(10.0, ge=0.1, le=1000)
    nplc: Number = Field(10.0, ge=0.02, le=100)
    """The power-line cycles of one reading."""
    line_frequency: Frequency = Field(50.0, gt=0)


class Keysight34465A(VisaInstrument[MultimeterOptions]):
    Options = MultimeterOptions
    roles = (Role.DETECTOR,)
    unit = "V"
    model = "34465A"

    def prepare(self) -> None:
        self.send('SENS:FUNC "VOLT"', "TRIG:SOUR IMM", "TRIG:COUN 1")
        self.set("SENS:VOLT:DC:RANG", self.options.range, dimension=VOLTAGE)
        self.set("SENS:VOLT:DC:NPLC", self.options.nplc)

    def objections(self, shots: int) -> Sequence[str]:
        return ()

    def measure(self, shots: int, seconds: float) -> Measurement:
        aperture = self.options.nplc / self.options.line_frequency
        count, total = max(1, math.ceil(seconds / aperture)), 0.0
        # Short batches, because the meter answers nothing else until one has ended.
        most = max(1, int(self.options.timeout / 3 / aperture))
        most = _LARGEST_BATCH if self.options.emulated else min(most, _LARGEST_BATCH)
        for done in range(0, count, most):
            batch = min(most, count - done)
            self.set("SAMP:COUN", batch)
            longer = 0 if self.options.emulated else 3 * batch * aperture  # autozero doubles it
            readings = self.link.ask("READ?", partial(_readings, batch), longer)
            self.check("READ?")
            if _NO_DATA in readings:
                raise LinkError("the 34465A has no reading. Was it stopped from the front panel?")
            if max(map(abs, readings)) >= OVERLOAD:
                return Measurement(None)
            total += math.fsum(readings)
        return Measurement(total / count * shots)

    def make_safe(self) -> None:
        self.link.write("ABOR")
        self.link.ask("*OPC?", int)


def _readings(count: int, reply: str) -> list[float]:
    readings = [finite(each) for each in reply.split(",")]
    if len(readings) != count:
        raise ValueError(reply)
    return readings
