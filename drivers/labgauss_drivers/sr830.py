"""The SRS SR830 lock-in amplifier, referenced to the shots or to a chopper."""

import math
import time
from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from labgauss.errors import InputError, InstrumentError
from labgauss.instruments.roles import Measurement
from labgauss.instruments.settings import Role
from labgauss.units import TIME, VOLTAGE, Dimension, Time, Voltage
from labgauss_drivers.link import VisaOptions, finite
from labgauss_drivers.visa import VisaInstrument
from labgauss_drivers.waiting import averaged

_SENSITIVITIES = [float(f"{digit}e{power}") for power in range(-9, 1) for digit in (1, 2, 5)][1:-2]
_TIME_CONSTANTS = [float(f"{digit}e{power}") for power in range(-5, 5) for digit in (1, 3)]
_SETTLING = (6.9, 9.2, 11.2, 13.1)  # time constants to 99.9 %, at 6, 12, 18 and 24 dB an octave
_OUTPUTS = {"X": 1, "Y": 2, "R": 3}
_OVERLOAD, _UNLOCKED = 1 | 2 | 4, 8
_ERRORS = {16: "a value out of range", 32: "an illegal command"}


def _one_of(choices: list[float], dimension: Dimension) -> AfterValidator:
    def choose(value: float) -> float:
        nearest = min(choices, key=lambda choice: abs(choice - value))
        if not math.isclose(nearest, value):
            raise InputError(
                f"the SR830 has no {dimension.show(value)}. "
                f"The nearest is {dimension.show(nearest)}."
            )
        return nearest

    return AfterValidator(choose)


class SR830Options(VisaOptions):
    output: Literal["X", "Y", "R"] = "X"
    sensitivity: Annotated[Voltage, _one_of(_SENSITIVITIES, VOLTAGE)] | None = None
    time_constant: Annotated[Time, _one_of(_TIME_CONSTANTS, TIME)] | None = None
    """Without these two, the front panel's settings stay."""
    outx: int | None = Field(None, ge=0, le=1)
    """The code of the port to reply on. By default 1 for a GPIB address, and otherwise 0."""


class SR830(VisaInstrument[SR830Options]):
    Options = SR830Options
    roles = (Role.DETECTOR,)
    unit = "V"
    model = "SR830"
    error_query = "*ESR?"

    def __init__(self, role: Role, options: SR830Options) -> None:
        self.reply_end = "\n" if options.gpib else "\r"
        super().__init__(role, options)

    def identify(self) -> str:
        port = self.options.outx
        self.link.write(f"OUTX {int(self.options.gpib) if port is None else port}")
        return super().identify()

    def next_error(self) -> str | None:
        status = self.link.ask(self.error_query, int)
        return " and ".join(text for bit, text in _ERRORS.items() if status & bit) or None

    def prepare(self) -> None:
        if self.options.sensitivity:
            self.set("SENS", _SENSITIVITIES.index(self.options.sensitivity))
        if self.options.time_constant:
            self.set("OFLT", _TIME_CONSTANTS.index(self.options.time_constant))

    def objections(self, shots: int) -> Sequence[str]:
        return ()

    def measure(self, shots: int, seconds: float) -> Measurement:
        constant = self._choice("OFLT?", _TIME_CONSTANTS)  # the lock-in may change it by itself
        settling, paced = constant * self._choice("OFSL?", _SETTLING), not self.options.emulated
        time.sleep(settling if paced else 0)
        self.link.ask("LIAS?", int)  # what latched on the way here does not count
        query = f"OUTP? {_OUTPUTS[self.options.output]}"
        mean = averaged(lambda: self.link.ask(query, finite), seconds, 2 * constant, paced=paced)
        status = self.link.ask("LIAS?", int)
        self.check(query)
        if status & _UNLOCKED:
            raise InstrumentError("the SR830 has lost its reference. Check the reference cable.")
        return Measurement(None if status & _OVERLOAD else mean * shots)

    def _choice(self, query: str, choices: Sequence[float]) -> float:
        return self.link.ask(query, lambda code: choices[range(len(choices)).index(int(code))])

    def make_safe(self) -> None:
        """It drives nothing of ours. Its sine output may run the lab's chopper, so that stays."""
