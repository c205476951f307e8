"""The Keysight 33500B waveform generator, as the ramp or as a pulse picker's gate.

In either role it plays one cycle for each trigger from the pulse train's T0.
"""

import math
from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, Context
from typing import Literal, Self

from pydantic import Field, model_validator

from labgauss.errors import InputError, InstrumentError
from labgauss.instruments.settings import Limits, Role, Setting, Settings, scalar
from labgauss.units import FREQUENCY, TIME, VOLTAGE, Angle, Number, Time, Voltage
from labgauss_drivers.link import VisaOptions
from labgauss_drivers.visa import VisaInstrument

_FASTEST_RAMP = 200e3
_FREQUENCY_STEP = 1e-6
_FASTEST_SAMPLES = 62.5e6
_FEWEST_SAMPLES, _MOST_SAMPLES = 8, 65_536
_AMPLITUDE = Context(prec=4, rounding=ROUND_CEILING)
_WAVEFORM = "LABGAUSS"


class GeneratorOptions(VisaOptions):
    channel: int = Field(1, ge=1, le=2)
    load: Literal["high", "50 ohm"] = "high"
    min_voltage: Voltage
    max_voltage: Voltage
    """The output never leaves these limits. A picker is closed at the lower, open at the upper."""
    lead: Time | None = Field(None, gt=0)
    """From the start of the ramp to the middle of the first pulse."""
    start_phase: Angle = Field(-math.pi, ge=-math.tau, le=math.tau)
    """The burst phase at which a ramp starts from its lowest point."""
    offset_step: Voltage = Field(1e-4, gt=0)
    accuracy: Number = Field(0.01, ge=0)
    """Of the ramp's slope, as a fraction."""

    @property
    def peak(self) -> float:
        """The highest voltage that the generator can give into this load."""
        return 10.0 if self.load == "high" else 5.0

    @model_validator(mode="after")
    def _in_range(self) -> Self:
        if not -self.peak <= self.min_voltage < self.max_voltage <= self.peak:
            raise InputError(
                f"min_voltage must be below max_voltage, and both within ±{self.peak:g} V "
                f"with load = {self.load!r}."
            )
        return self


class Keysight33500B(VisaInstrument[GeneratorOptions]):
    Options = GeneratorOptions
    roles = (Role.RAMP, Role.PICKER)
    model = "33500B"
    identity_pattern = r"335\d\d[AB]"

    def __new__(cls, role: Role, options: GeneratorOptions) -> "Keysight33500B":
        return super().__new__(_Ramp if role is Role.RAMP else _Picker)

    def __init__(self, role: Role, options: GeneratorOptions) -> None:
        super().__init__(role, options)
        if role is Role.RAMP and options.lead is None:
            raise InputError(
                '[ramp] needs lead, the time from its start to the first pulse, like "1 us".'
            )
        self._source = f"SOUR{options.channel}:"
        self._output = f"OUTP{options.channel}"
        self._enabled = False

    def prepare(self) -> None:
        source, options = self._source, self.options
        self.send(
            f"{self._output}:LOAD {'INF' if options.load == 'high' else 50}",  # rescales the rest
            f"{source}BURS:STAT 0",
            f"{source}VOLT:UNIT VPP",
            f"{source}VOLT 0.01",
            f"{source}VOLT:OFFS 0",
            f"{source}FREQ 1000",
            f"{source}FUNC RAMP",
            f"{source}FUNC:RAMP:SYMM 100",
            f"{source}BURS:MODE TRIG",
            f"{source}BURS:NCYC 1",
            f"TRIG{options.channel}:SOUR EXT",
            f"TRIG{options.channel}:SLOP POS",
            f"TRIG{options.channel}:DEL 0",
        )
        self._amplitude = 0.01

    def _burst(self, phase: float) -> None:
        self.set(f"{self._source}BURS:PHAS", math.degrees(phase), 0.1)
        self.set(f"{self._source}BURS:STAT", 1)

    def _levels(self, amplitude: float, middle: float) -> tuple[float, float]:
        """Set both in the order that keeps the output within the old span or the new one."""
        steps = [("VOLT", amplitude), ("VOLT:OFFS", middle)]
        found = {
            header: self.set(
                self._source + header, value, self.options.offset_step + 1e-3 * abs(value), VOLTAGE
            )
            for header, value in (reversed(steps) if amplitude > self._amplitude else steps)
        }
        self._amplitude = found["VOLT"]
        return found["VOLT"], found["VOLT:OFFS"]

    def enable(self) -> None:
        self.set(self._output, 1)
        self._enabled = True

    def make_safe(self) -> None:
        self._enabled = False
        self.force(self._output, 0)


class _Ramp(Keysight33500B):
    """The amplitude has four digits, so the frequency is the fine control of the slope."""

    @property
    def limits(self) -> Mapping[Setting, Limits]:
        options = self.options
        span = options.max_voltage - options.min_voltage
        return {
            Setting.SLOPE: Limits(
                0, span * _FASTEST_RAMP, span * _FREQUENCY_STEP, options.accuracy
            ),
            Setting.OFFSET: Limits(options.min_voltage, options.max_voltage, options.offset_step),
        }

    def prepare(self) -> None:
        super().prepare()
        self._burst(self.options.start_phase)

    def _shape(self, settings: Settings) -> tuple[float, float, float]:
        """The time of the middle pulse, and the amplitude and middle of a ramp around it."""
        periods = scalar(settings, Setting.PULSES) // 2
        time = (self.options.lead or 0) + periods * scalar(settings, Setting.PERIOD)
        rise = scalar(settings, Setting.SLOPE) * time
        amplitude = float(_AMPLITUDE.create_decimal(f"{2 * rise:.12g}"))
        middle = scalar(settings, Setting.OFFSET) - rise + amplitude / 2
        return time, amplitude, self.limits[Setting.OFFSET].nearest(middle)

    def objections(self, settings: Settings) -> Sequence[str]:
        options, (time, amplitude, middle) = self.options, self._shape(settings)
        low, high, smallest = middle - amplitude / 2, middle + amplitude / 2, options.peak / 5000
        if low < options.min_voltage or high > options.max_voltage:
            return [
                f"the ramp would run from {VOLTAGE.show(low, 4)} to {VOLTAGE.show(high, 4)}, "
                f"beyond the bench file's limits of {VOLTAGE.show(options.min_voltage)} to "
                f"{VOLTAGE.show(options.max_voltage)}. Use fewer pulses or a smaller number."
            ]
        if amplitude < smallest:
            return [
                f"the ramp would span {VOLTAGE.show(amplitude, 3)}, but the generator's least is "
                f"{VOLTAGE.show(smallest)}. Use more pulses, or attenuate the ramp."
            ]
        if 2 * time * _FASTEST_RAMP < 1:
            return [
                f"the ramp would last {TIME.show(2 * time, 3)}, but the generator's shortest is "
                f"{TIME.show(1 / _FASTEST_RAMP)}. Use more pulses or a longer lead."
            ]
        return ()

    def apply(self, settings: Settings) -> Settings:
        time, amplitude, middle = self._shape(settings)
        amplitude, middle = self._levels(amplitude, middle)
        wanted = round(scalar(settings, Setting.SLOPE) / amplitude, 6)
        slope = amplitude * self.set(f"{self._source}FREQ", wanted, _FREQUENCY_STEP, FREQUENCY)
        self.link.ask("*OPC?", int)
        return {Setting.SLOPE: slope, Setting.OFFSET: middle - amplitude / 2 + slope * time}


class _Picker(Keysight33500B):
    """The gate holds one level for each period of the train, from T0 on."""

    @property
    def limits(self) -> Mapping[Setting, Limits]:
        return {Setting.PATTERN: Limits(), Setting.LIGHT: Limits(0, 1, 1)}

    def prepare(self) -> None:
        super().prepare()
        self._playing: tuple[list[bool], float] | None = None

    def _gate(self, settings: Settings) -> tuple[list[bool], float]:
        """The samples and their rate."""
        pulses = round(scalar(settings, Setting.PULSES))
        train = range(-(pulses // 2), pulses - pulses // 2)
        pattern = settings.get(Setting.PATTERN)
        passing = set(pattern if isinstance(pattern, tuple) else train)
        lit, repeats = bool(settings.get(Setting.LIGHT, 1)), math.ceil(_FEWEST_SAMPLES / pulses)
        samples = [lit and index in passing for index in train for _ in range(repeats)]
        return samples, round(repeats / scalar(settings, Setting.PERIOD), 6)

    def objections(self, settings: Settings) -> Sequence[str]:
        pulses = scalar(settings, Setting.PULSES)
        if pulses > _MOST_SAMPLES:
            return [f"{pulses:.0f} pulses exceed the {_MOST_SAMPLES} of a gate. Use fewer."]
        rate = math.ceil(_FEWEST_SAMPLES / pulses) / scalar(settings, Setting.PERIOD)
        if rate > _FASTEST_SAMPLES:
            return [
                f"the gate needs a sample rate of {FREQUENCY.show(rate, 3)}, above "
                f"{FREQUENCY.show(_FASTEST_SAMPLES)}. Use a longer period."
            ]
        return ()

    def apply(self, settings: Settings) -> Settings:
        gate = self._gate(settings)
        if gate != self._playing:
            self._playing = None
            self._play(*gate)
            self._playing = gate
        return {setting: settings[setting] for setting in self.limits if setting in settings}

    def _play(self, samples: list[bool], rate: float) -> None:
        source, low, high = self._source, self.options.min_voltage, self.options.max_voltage
        self.set(self._output, 0)  # another waveform plays while the memory is empty
        self.send(
            f"{source}DATA:VOL:CLE",
            f"{source}DATA:ARB {_WAVEFORM},{','.join('1' if each else '-1' for each in samples)}",
            f"{source}FUNC:ARB {_WAVEFORM}",
            f"{source}FUNC ARB",
        )
        self.set(f"{source}FUNC:ARB:SRAT", rate, _FREQUENCY_STEP, FREQUENCY)
        self.send(f"{source}FUNC:ARB:FILT OFF")
        self._levels(high - low, (high + low) / 2)
        self._burst(0)
        if _WAVEFORM not in (playing := self.link.ask(f"{source}FUNC:ARB?", str)).upper():
            raise InstrumentError(f"the generator plays {playing[:40]!r} in place of the gate.")
        self.link.ask("*OPC?", int)
        if self._enabled:
            self.enable()
