"""The 33500B.

Assumed: levels keep four digits, down to 0.1 mV; a ramp's top frequency is 200 kHz; a burst at
phase 0 starts a ramp at its middle; and a trigger acts at once.
"""

import math
import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from labgauss.instruments.settings import Role, Setting, scalar
from labgauss_drivers.emulators.lines import Fault, RefusedError, Register, exactly, number
from labgauss_drivers.emulators.scpi import (
    HERTZ,
    VOLTS,
    Action,
    Choice,
    Numeric,
    ScpiEmulator,
    bare,
)

_HIGH_IMPEDANCE = 9.9e37
_FUNCTIONS = ("SINusoid", "SQUare", "TRIangle", "RAMP", "PULSe", "PRBS", "NOISe", "ARBitrary", "DC")
_SETTINGS: Mapping[str, Numeric | Choice] = {
    "function": Choice("[SOURce#:]FUNCtion", _FUNCTIONS),
    "frequency": Numeric("[SOURce#:]FREQuency", Register(1e3, 1e-6, 30e6, 1e-6), HERTZ),
    "symmetry": Numeric("[SOURce#:]FUNCtion:RAMP:SYMMetry", Register(100, 0, 100, 0.01)),
    "amplitude": Numeric("[SOURce#:]VOLTage", Register(0.1, 1e-3, 20, 0), {**VOLTS, "VPP": 1}),
    "offset": Numeric("[SOURce#:]VOLTage:OFFSet", Register(0, -10, 10, 0), VOLTS),
    "high": Numeric("[SOURce#:]VOLTage:HIGH", Register(0.05, -10, 10, 0), VOLTS),
    "low": Numeric("[SOURce#:]VOLTage:LOW", Register(-0.05, -10, 10, 0), VOLTS),
    "shift": Numeric("[SOURce#:]PHASe", Register(0, -360, 360, 0.001), {"DEG": 1}),
    "unit": Choice("[SOURce#:]VOLTage:UNIT", ("VPP",)),
    "output": Choice("OUTPut#[:STATe]"),
    "load": Numeric("OUTPut#:LOAD", Register(50, 1, 10_000, 0), {"OHM": 1}),
    "burst": Choice("[SOURce#:]BURSt:STATe"),
    "mode": Choice("[SOURce#:]BURSt:MODE", ("TRIGgered", "GATed")),
    "cycles": Numeric("[SOURce#:]BURSt:NCYCles", Register(1, 1, 1e8, 0)),
    "period": Numeric("[SOURce#:]BURSt:INTernal:PERiod", Register(0.01, 1e-6, 8000, 0)),
    "phase": Numeric("[SOURce#:]BURSt:PHASe", Register(0, -360, 360, 0.1), {"DEG": 1}),
    "trigger": Choice("TRIGger#:SOURce", ("IMMediate", "EXTernal", "TIMer", "BUS")),
    "edge": Choice("TRIGger#:SLOPe", ("POSitive", "NEGative")),
    "delay": Numeric("TRIGger#:DELay", Register(0, 0, 1000, 4e-9)),
    "filter": Choice("[SOURce#:]FUNCtion:ARBitrary:FILTer", ("STEP", "NORMal", "OFF")),
    "rate": Numeric("[SOURce#:]FUNCtion:ARBitrary:SRATe", Register(4e4, 1e-6, 250e6, 1e-6), HERTZ),
}


class Keysight33500B(ScpiEmulator):
    identity = "Agilent Technologies,33522B,emulated,3.05-1.19-2.00-52-00"
    settings = _SETTINGS

    def reset(self) -> None:
        super().reset()
        for channel in self.state:
            self._clear(channel, ())

    def actions(self) -> Mapping[str, Action]:
        return {
            **super().actions(),
            "*TRG": bare(lambda: None),
            "[SOURce#:]DATA:VOLatile:CLEar": self._clear,
            "[SOURce#:]DATA:ARBitrary": partial(self._upload, 1),
            "[SOURce#:]DATA:ARBitrary:DAC": partial(self._upload, 32767),
            "[SOURce#:]FUNCtion:ARBitrary": self._select,
            "[SOURce#:]FUNCtion:ARBitrary?": lambda channel, _: f'"{self.state[channel]["name"]}"',
        }

    def _clear(self, channel: int, arguments: Sequence[str]) -> None:
        exactly(0, arguments)
        self.state[channel].update(name="EXP_RISE", memory={"EXP_RISE": [0.0] * 8})

    def _upload(self, full_scale: float, channel: int, arguments: Sequence[str]) -> None:
        samples, memory = [number(each) for each in arguments[1:]], self.state[channel]["memory"]
        if not 8 <= len(samples) <= 65_536 or max(map(abs, samples)) > full_scale:
            raise RefusedError(Fault.RANGE)
        name = arguments[0].strip('"').upper()
        if name in memory or not re.fullmatch(r"[A-Z]\w{0,11}", name):
            raise RefusedError(Fault.CONFLICT)
        memory[name] = [sample / full_scale for sample in samples]

    def _select(self, channel: int, arguments: Sequence[str]) -> None:
        name = exactly(1, arguments)[0].strip('"').upper()
        if name not in self.state[channel]["memory"]:
            raise RefusedError(Fault.CONFLICT)
        self.state[channel]["name"] = name

    def parsed(self, setting: Numeric | Choice, text: str) -> Any:
        if setting is _SETTINGS["load"] and text.upper() in ("INF", "INFINITY"):
            return _HIGH_IMPEDANCE
        return super().parsed(setting, text)

    def store(self, channel: int, name: str, value: Any) -> None:
        """A level or frequency in conflict with another setting is adjusted, with an error."""
        state = self.state[channel]
        if name == "load":
            for level in ("amplitude", "offset"):
                state[level] *= _divider(value) / _divider(state["load"])
        state[name] = value
        peak = 10 * _divider(state["load"])
        least = peak / 5000
        if name in ("high", "low"):
            high, low = (
                self.clipped(state[end], -peak, peak, Fault.RANGE) for end in ("high", "low")
            )
            if name == "high":
                low = self.clipped(low, -peak, high - least, Fault.CONFLICT)
            else:
                high = self.clipped(high, low + least, peak, Fault.CONFLICT)
            state.update(amplitude=high - low, offset=(high + low) / 2)
        elif name == "amplitude":
            state[name] = _four_digits(self.clipped(value, least, 2 * peak, Fault.RANGE))
        elif name == "offset":
            state[name] = _four_digits(value)
        room = peak - state["amplitude"] / 2
        state["offset"] = self.clipped(state["offset"], -room, room, Fault.CONFLICT)
        state["high"] = state["offset"] + state["amplitude"] / 2
        state["low"] = state["offset"] - state["amplitude"] / 2
        if state["function"] in ("RAMP", "TRI"):
            fault = Fault.RANGE if name == "frequency" else Fault.CONFLICT
            state["frequency"] = self.clipped(state["frequency"], 0, 200e3, fault)

    def drive(self) -> None:
        state, outputs = self.state[self.table.get("channel", 1)], self.apparatus.settings
        armed = (state["burst"], state["mode"], state["trigger"]) == ("1", "TRIG", "EXT")
        if not (armed and state["output"] == "1" and Setting.PERIOD in outputs):
            self.switch(False)  # a waveform that is not triggered is of no use to the atoms
            return
        period, pulses = scalar(outputs, Setting.PERIOD), round(scalar(outputs, Setting.PULSES))
        lead = self.rig.lead or self.table["lead"] or period / 2
        first = lead - state["delay"]
        gain = _divider(50 if self.table["load"] == "50 ohm" else _HIGH_IMPEDANCE)
        gain /= _divider(state["load"])
        if self.role is Role.RAMP:
            start = (state["phase"] - math.degrees(self.table["start_phase"])) / 360 % 1
            begins, ends = (
                start + state["frequency"] * (first + n * period) for n in (0, pulses - 1)
            )
            self.switch(
                (state["function"], state["symmetry"]) == ("RAMP", 100) and 0 <= begins <= ends <= 1
            )
            outputs[Setting.SLOPE] = gain * state["amplitude"] * state["frequency"]
            outputs[Setting.OFFSET] = gain * (
                state["low"] + state["amplitude"] * (begins + ends) / 2
            )
            return
        samples = state["memory"][state["name"]] if state["function"] == "ARB" else []
        threshold = (self.table["min_voltage"] + self.table["max_voltage"]) / 2
        places = (math.floor((first + n * period) * state["rate"]) for n in range(pulses))
        outputs[Setting.PATTERN] = passing = tuple(
            n - pulses // 2
            for n, place in enumerate(places)
            if 0 <= place < len(samples)
            and gain * (state["offset"] + state["amplitude"] * samples[place] / 2) > threshold
        )
        self.switch(passing)


def _divider(load: float) -> float:
    """The share of the open-circuit voltage that this load gets from the 50 Ω output."""
    return load / (load + 50)


def _four_digits(volts: float) -> float:
    return round(float(f"{volts:.4g}"), 4)
