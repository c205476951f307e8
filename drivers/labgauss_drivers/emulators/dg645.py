"""The DG645. Assumed: the steps and ranges of its times, and that no width means no pulse."""

from collections.abc import Mapping

from labgauss.instruments.settings import Setting
from labgauss_drivers.emulators.lines import Fault, RefusedError, Register
from labgauss_drivers.emulators.mnemonics import SWITCH, Action, MnemonicEmulator, Status, among

_CODES: Mapping[Fault | int, int] = {
    Fault.RANGE: 10,
    Fault.UNKNOWN: 111,
    Fault.EXTRA: 115,
    Fault.MISSING: 116,
    Fault.MALFORMED: 118,
}
_ILLEGAL_DELAY, _ILLEGAL_LINK, _TOO_MANY = 12, 13, 254
_QUEUE = 20
_DELAY = Register(0, -2000, 2000, 5e-12)
_REGISTERS = {
    "TSRC": Register(5, 0, 6),
    "TRAT": Register(1000, 1e-4, 1e7, 1e-6),
    "TLVL": Register(1, -3.5, 3.5, 0.01),
    "ADVT": SWITCH,
    "PRES": Register(1, 1, 2**30 - 1, indices=range(5)),
    "BURM": SWITCH,
    "BURC": Register(5, 1, 2**32 - 1),
    "BURP": Register(1e-4, 100e-9, 42.9, 10e-9),
    "BURD": Register(0, 0, 2000, 5e-12),
    "BURT": SWITCH,
    "LAMP": Register(2.5, 0.5, 5, 0.01, range(5)),
    "LOFF": Register(0, -2, 2, 0.01, range(5)),
    "LPOL": Register(1, 0, 1, indices=range(5)),
}


class DG645(MnemonicEmulator):
    reply_end = "\r\n"
    registers = _REGISTERS

    def reset(self) -> None:
        super().reset()
        self._delays = dict.fromkeys(range(10), (0, 0.0))
        self._delays |= {end: (end - 1, 10e-9) for end in (3, 5, 7, 9)}
        self._errors: list[int] = []
        self._events, self._status = Status(), Status()

    def actions(self) -> Mapping[str, Action]:
        return {
            "*IDN?": (0, lambda: "Stanford Research Systems,DG645,s/nemulated,ver1.14.10E"),
            "*OPC?": (0, lambda: 1),
            "*ESR?": (0, self._events.read),
            "*RST": (0, self.reset),
            "*CLS": (0, self._clear),
            "*TRG": (0, self._trigger),
            "INSR?": (0, self._status.read),
            "LERR?": (0, lambda: self._errors.pop(0) if self._errors else 0),
            "DLAY": (3, self._set_delay),
            "DLAY?": (1, lambda each: "{},{:+.12f}".format(*self._delays[among(each, range(10))])),
        }

    def _clear(self) -> None:
        self._errors.clear()
        self._events.bits = self._status.bits = 0

    def _trigger(self) -> None:
        if self["TSRC"] == 5:
            self._status.bits |= 1 | 4 | (8 if self["BURM"] else 0)

    def report(self, fault: Fault | int) -> None:
        code = fault if isinstance(fault, int) else _CODES[fault]
        self._events.bits |= 16 if code < 100 else 32
        if len(self._errors) < _QUEUE:
            self._errors.append(code if len(self._errors) < _QUEUE - 1 else _TOO_MANY)

    def show(self, name: str, value: float) -> str:
        return f"{value:+.12f}" if name in ("BURP", "BURD") else super().show(name, value)

    def _set_delay(self, channel: float, reference: float, seconds: float) -> None:
        linked = (among(reference, range(10)), _DELAY.rounded(seconds))
        delays = self._delays | {among(channel, range(2, 10)): linked}
        if not all(0 <= _after_t0(delays, each) <= 2000 for each in range(2, 10)):
            raise RefusedError(_ILLEGAL_DELAY)
        self._delays = delays

    def drive(self) -> None:
        start, end, *others = (_after_t0(self._delays, channel) for channel in range(2, 10))
        pulses, running = self["BURC"] if self["BURM"] else 1.0, self["TSRC"] in (0, 1, 2, 6)
        self.apparatus.settings[Setting.PERIOD] = self["BURP"]
        self.apparatus.settings[Setting.PULSES] = pulses
        self.rig.lead = (start + end) / 2
        self.rig.triggers = running * (1 if self["BURT"] else round(pulses))
        self.switch(running and start != end and max(start, end, *others) < self["BURP"])


def _after_t0(delays: Mapping[int, tuple[int, float]], channel: int) -> float:
    total = 0.0
    for _ in delays:
        channel, seconds = delays[channel]
        total += seconds
        if channel == 0:
            return total
        if channel == 1:
            break
    raise RefusedError(_ILLEGAL_LINK)
