"""The SR830, whose filter settles at once. Its port is GPIB until `OUTX 0` makes it RS-232."""

import math
from collections.abc import Mapping

from labgauss_drivers.emulators.lines import Fault, RefusedError, Register
from labgauss_drivers.emulators.mnemonics import SWITCH, Action, MnemonicEmulator, Status, among

_REGISTERS = {
    "OUTX": Register(1, 0, 1),
    "SENS": Register(26, 0, 26),
    "OFLT": Register(8, 0, 19),
    "OFSL": Register(1, 0, 3),
    "FMOD": Register(1, 0, 1),
    "FREQ": Register(1000, 0.001, 102_000, 1e-4),
    "PHAS": Register(0, -360, 729.99, 0.01),
    "SLVL": Register(1, 0.004, 5, 0.002),
    "HARM": Register(1, 1, 19_999),
    "RMOD": Register(2, 0, 2),
    "ISRC": Register(0, 0, 3),
    "ILIN": Register(0, 0, 3),
    "IGND": SWITCH,
    "ICPL": SWITCH,
    "SYNC": SWITCH,
}


class SR830(MnemonicEmulator):
    registers = _REGISTERS

    def reset(self) -> None:
        super().reset()
        self.events, self.status = Status(), Status()

    def actions(self) -> Mapping[str, Action]:
        return {
            "*IDN?": (0, lambda: "Stanford_Research_Systems,SR830,s/nemulated,ver1.07"),
            "*RST": (0, self.reset),
            "*CLS": (0, self._clear),
            "*ESR?": (None, self.events.read),
            "LIAS?": (None, self.status.read),
            "ERRS?": (None, Status().read),
            "OUTP?": (1, lambda item: self._outputs(among(item, range(1, 5)))),
            "SNAP?": (None, self._snap),
        }

    def _clear(self) -> None:
        self.events.bits = self.status.bits = 0

    def report(self, fault: Fault | int) -> None:
        self.events.bits |= 16 if fault is Fault.RANGE else 32

    def store(self, name: str, index: int, value: float) -> None:
        if name == "OUTX":
            self.reply_end = "\n" if value else "\r"
        super().store(name, index, (value + 180) % 360 - 180 if name == "PHAS" else value)

    def _snap(self, *items: float) -> str:
        if not 2 <= len(items) <= 6:
            raise RefusedError(Fault.RANGE)
        return self._outputs(*(among(item, range(1, 12)) for item in items))

    def _outputs(self, *items: int) -> str:
        decade, place = divmod(round(self["OFLT"]), 2)
        volts = self.volts(2 * (1, 3)[place] * 10.0 ** (decade - 5))
        decade, place = divmod(round(self["SENS"]), 3)
        full_scale = (2, 5, 10)[place] * 10.0 ** (decade - 9)
        if volts > full_scale:
            self.status.bits |= 4
            volts = min(volts, 1.09 * full_scale)
        angle = -math.radians(self["PHAS"])
        x, y = volts * math.cos(angle), volts * math.sin(angle)
        readings = (x, y, volts, -self["PHAS"], 0, 0, 0, 0, self["FREQ"], x, y)
        return ",".join(f"{readings[item - 1] + 0.0:.6g}" for item in items)
