"""The microwave sources. Assumed: the steps, and that R&S refuses what Keysight clips."""

import math
from collections.abc import Mapping

from labgauss.instruments.settings import Setting
from labgauss_drivers.emulators.lines import Register
from labgauss_drivers.emulators.scpi import HERTZ, Choice, Numeric, ScpiEmulator

_PHASE = "[SOURce#:]PHASe[:ADJust]"


class _Source(ScpiEmulator):
    frequencies: tuple[float, float]
    powers: tuple[float, float]
    phase: Numeric
    radians: float  # in the unit of the phase

    def reset(self) -> None:
        top = self.table.get("max_frequency") or self.frequencies[1]
        self.settings: Mapping[str, Numeric | Choice] = {
            "frequency": Numeric(
                "[SOURce#:]FREQuency[:CW][:FIXed]",
                Register(1e9, self.frequencies[0], top, 0.001),
                HERTZ,
            ),
            "power": Numeric(
                "[SOURce#:]POWer[:LEVel][:IMMediate][:AMPLitude]",
                Register(-20, *self.powers, 0.01),
                {"DBM": 1},
            ),
            "phase": self.phase,
            "output": Choice("OUTPut#[:STATe]"),
            "modulation": Choice("OUTPut#:MODulation[:STATe]"),
        }
        super().reset()

    def drive(self) -> None:
        state, outputs = self.state[1], self.apparatus.settings
        outputs[Setting.FREQUENCY] = state["frequency"]
        outputs[Setting.POWER] = state["power"]
        outputs[Setting.PHASE] = state["phase"] * self.radians
        self.switch(state["output"] == "1")


class SMB100A(_Source):
    identity = "Rohde&Schwarz,SMB100A,1406.6000k03/emulated,3.1.19.15"
    clips, no_error = False, '0,"No error"'
    frequencies, powers = (100e3, 20e9), (-120, 30)
    phase = Numeric(_PHASE, Register(0, -720, 720, 0.1), {"DEG": 1, "RAD": 180 / math.pi})
    radians = math.pi / 180


class SGS100A(SMB100A):
    identity = "Rohde&Schwarz,SGS100A,1416.0505k02/emulated,3.1.19.15"
    frequencies, powers = (1e6, 20e9), (-120, 25)
    phase = Numeric(_PHASE, Register(0, -360, 360, 0.1), SMB100A.phase.units)


class E8257D(_Source):
    identity = "Agilent Technologies, E8257D, emulated, C.06.10"
    frequencies, powers = (100e3, 40e9), (-135, 25)
    phase = Numeric(_PHASE, Register(0, -math.pi, math.pi, 0), {"RAD": 1, "DEG": math.pi / 180})
    radians = 1.0


class N5183B(E8257D):
    identity = "Agilent Technologies, N5183B, emulated, B.01.86"
    frequencies, powers = (9e3, 40e9), (-130, 25)
