"""The SRS DG645 delay generator in burst mode.

Each trigger starts one burst. T0 fires once, at its start, and AB once for each pulse.
"""

from collections.abc import Mapping, Sequence
from typing import Literal

from pydantic import Field

from labgauss.instruments.settings import Limits, Role, Setting, Settings, scalar
from labgauss.units import FREQUENCY, TIME, Frequency, Time
from labgauss_drivers.link import VisaOptions, finite
from labgauss_drivers.options import confirmed
from labgauss_drivers.visa import VisaInstrument

_T0, _A, _B = 0, 2, 3
_CHANNELS = range(2, 10)
_SOURCES = {"internal": 0, "rising": 1, "falling": 2}
_SINGLE_SHOT = 5
_DELAY_STEP = 5e-12
_RECOVERY = 25e-9  # from the end of a cycle's last delay until the next cycle may start
_ERRORS = {10: "illegal value", 11: "illegal mode", 12: "illegal delay", 15: "not allowed"}


class DG645Options(VisaOptions):
    trigger: Literal["internal", "rising", "falling"] = "internal"
    rate: Frequency = Field(1000.0, ge=1e-3, le=1e6)
    """Of the triggers, internal or external. It should equal the bench's shot rate."""
    delay: Time = Field(0.0, ge=0)
    """From T0 to the start of the first pulse."""
    width: Time = Field(gt=0)
    period_step: Time = Field(10e-9, gt=0)


class DG645(VisaInstrument[DG645Options]):
    Options = DG645Options
    roles = (Role.PULSE_TRAIN,)
    model = "DG645"
    error_query = "LERR?"
    _longest_delay = 0.0  # of any channel: every cycle of a burst must outlast it

    @property
    def limits(self) -> Mapping[Setting, Limits]:
        options = self.options
        shortest = max(100e-9, max(options.delay + options.width, self._longest_delay) + _RECOVERY)
        return {
            Setting.PERIOD: Limits(shortest, 42.9, options.period_step),
            Setting.PULSES: Limits(1, 2**31 - 1, 1),
            Setting.LIGHT: Limits(0, 1, 1),
        }

    def next_error(self) -> str | None:
        code = self.link.ask(self.error_query, int)
        return f"error {code} {_ERRORS.get(code, '')}".strip() if code else None

    def prepare(self) -> None:
        self.set("BURM", 1)
        self.set("BURT", 1)
        self.set("BURD", 0)
        self.set("ADVT", 0)
        self.set("TRAT", self.options.rate, 1e-6)
        self._delay(_A, _T0, self.options.delay)
        self._delay(_B, _A, self.options.width)
        links = {each: self.link.ask(f"DLAY? {each}", _link_and_delay) for each in _CHANNELS}
        times = dict.fromkeys(links, 0.0)
        for _ in links:  # a chain of links is no longer than this
            times = {each: times.get(base, 0) + delay for each, (base, delay) in links.items()}
        self._longest_delay = max(times.values())

    def objections(self, settings: Settings) -> Sequence[str]:
        train = scalar(settings, Setting.PERIOD) * scalar(settings, Setting.PULSES)
        busy = 1.01 * (train + 2 * self.options.delay)  # a ramp or a picker must have ended too
        if busy * self.options.rate < 1:
            return ()
        return [
            f"the train lasts {TIME.show(train, 3)}, too long for a trigger rate of "
            f"{FREQUENCY.show(self.options.rate)}. Lower rate and shot_rate to "
            f"{FREQUENCY.show(0.99 / busy, 3)}, or use fewer pulses."
        ]

    def apply(self, settings: Settings) -> Settings:
        period = round(scalar(settings, Setting.PERIOD), 12)
        read_back = {
            Setting.PERIOD: self.set("BURP", period, 1e-12, TIME),
            Setting.PULSES: self.set("BURC", scalar(settings, Setting.PULSES)),
        }
        width = self.options.width if settings.get(Setting.LIGHT, 1) else 0.0
        self._delay(_B, _A, width)
        if Setting.LIGHT in settings:
            read_back[Setting.LIGHT] = float(width > 0)
        return read_back

    def _delay(self, channel: int, reference: int, seconds: float) -> None:
        self.send(f"DLAY {channel},{reference},{seconds:.12f}")
        linked, found = self.link.ask(f"DLAY? {channel}", _link_and_delay)
        confirmed(f"the reference of DLAY {channel}", reference, linked)
        confirmed(f"DLAY {channel}", seconds, found, _DELAY_STEP, TIME)

    def enable(self) -> None:
        self.set("TSRC", _SOURCES[self.options.trigger])

    def make_safe(self) -> None:
        self.force("TSRC", _SINGLE_SHOT)


def _link_and_delay(reply: str) -> tuple[int, float]:
    channel, seconds = reply.split(",")
    return int(channel), finite(seconds)
