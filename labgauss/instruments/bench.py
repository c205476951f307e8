"""A bench: the instruments of one experiment, driven together within their limits."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import cast

from labgauss.errors import InfeasibleError, InstrumentError, UnsafeError
from labgauss.instruments.bench_file import BenchFile
from labgauss.instruments.calibration import Correction
from labgauss.instruments.roles import Actuator, Detector, Measurement
from labgauss.instruments.settings import Limits, Role, Setting, Settings, Value, scalar

_TIMING = frozenset({Setting.PERIOD, Setting.PULSES})  # every instrument must keep step with these
_UNCORRECTED = Correction()


class Bench:
    """Takes and gives true values: the calibration stands between it and the instruments."""

    def __init__(
        self,
        file: BenchFile,
        instruments: Mapping[Role, Actuator | Detector],
        *,
        simulated: bool,
        before_point: Callable[[int], None] | None = None,
    ) -> None:
        order = dict.fromkeys([*file.header.safe_order, *Role])
        self.file = file
        self.instruments = {role: instruments[role] for role in order if role in instruments}
        self.simulated = simulated  # true if any part of it is
        self.detector = cast(Detector, instruments[Role.DETECTOR])
        self._actuators = {
            role: cast(Actuator, instrument)
            for role, instrument in reversed(self.instruments.items())
            if role is not Role.DETECTOR
        }
        self._before_point = before_point
        self._touched: set[Role] = set()
        self._applied: Settings | None = None  # None while the outputs are off
        self._read_back: dict[Setting, Value] = {}
        self._gather_limits()

    def _gather_limits(self) -> None:
        self._offered = {role: frozenset(each.limits) for role, each in self._actuators.items()}
        self._nominal: dict[Setting, Limits] = {}
        self.roles: dict[Setting, Role] = {}
        for role, actuator in self._actuators.items():
            for setting, limits in actuator.limits.items():
                for other in (self._lab_limits(role), self._nominal):
                    limits = limits.within(other.get(setting, limits))
                self._nominal[setting] = limits
                self.roles.setdefault(setting, role)
        self.limits = {
            setting: self.correction(setting).limits(limits)
            for setting, limits in self._nominal.items()
        }

    def _lab_limits(self, role: Role) -> Mapping[Setting, Limits]:
        return self.file.entries[role].limits

    def correction(self, setting: Setting) -> Correction:
        """The calibration of one setting."""
        return self.file.calibration.corrections.get(setting, _UNCORRECTED)

    def fixed(self, setting: Setting) -> float | None:
        """The value of a setting that cannot be changed, or None."""
        limits = self.limits.get(setting)
        return limits.low if limits and limits.fixed else None

    def nearest(self, setting: Setting, value: float) -> float:
        """The true value that asking for `value` would give, in range or not."""
        return self.correction(setting).true(self._command(setting, value))

    def _command(self, setting: Setting, value: float) -> float:
        nominal = self.correction(setting).nominal(value)
        limits = self._nominal.get(setting)
        if limits is None or limits.fixed:
            return nominal
        if setting is Setting.PHASE and not limits.allows(nominal):  # a whole turn changes nothing
            nominal -= math.copysign(math.tau, nominal - limits.low)
        return limits.nearest(nominal)

    def _commands(self, settings: Settings) -> dict[Setting, Value]:
        return {
            setting: value if isinstance(value, tuple) else self._command(setting, value)
            for setting, value in settings.items()
        }

    def seconds(self, settings: Settings, shots: int) -> float:
        """How long the shots take. A train cannot start before the last one has ended."""
        each = 1 / self.file.header.shot_rate
        if settings.keys() >= _TIMING:
            train = scalar(settings, Setting.PERIOD) * scalar(settings, Setting.PULSES)
            each *= math.ceil(train / each)
        return shots * each

    def objections(self, settings: Settings, shots: int) -> list[str]:
        """Every reason why this point cannot be measured. No instrument is asked."""
        found = self._objections(self._commands(settings))
        return found + [f"detector: {reason}" for reason in self.detector.objections(shots)]

    def _objections(self, commands: Settings) -> list[str]:
        found = []
        for setting, value in commands.items():
            limits = self._nominal.get(setting)
            if limits is None:
                found.append(f"no instrument of this bench sets the {setting}.")
            elif not isinstance(value, tuple) and not limits.allows(value):
                found.append(self._out_of_range(setting, value, limits))
        return found or [
            f"{role}: {reason}"
            for role, actuator in self._actuators.items()
            for reason in actuator.objections(commands)
        ]

    def _out_of_range(self, setting: Setting, value: float, limits: Limits) -> str:
        role = self.roles[setting]
        side, bound = ("below", limits.low) if value < limits.low else ("above", limits.high)
        lab = self._lab_limits(role).get(setting)
        whose = "the bench file's" if lab and bound in (lab.low, lab.high) else "the instrument's"
        excess = setting.difference.show(abs(value - bound), 3)
        return (
            f"{role}: {setting} {setting.show(value)} is {excess} {side} "
            f"{whose} limit of {setting.show(bound)}."
        )

    def open(self) -> dict[Role, str]:
        """Connect every instrument with outputs off, and return their identities."""
        self._applied = None
        identities = {}
        for role, instrument in self.instruments.items():
            with _naming(role):
                identities[role] = instrument.open()
            self._touched.add(role)
        self._gather_limits()
        return identities

    def take(self, index: int, settings: Settings, shots: int) -> tuple[Settings, Measurement]:
        """Check, set and measure the run's point of this index. The settings are as read back."""
        commands = self._commands(settings)
        refused = self._objections(commands) or self.detector.objections(shots)
        if refused:
            raise InfeasibleError(" ".join(refused))
        if self._before_point:
            self._before_point(index)
        self._apply(commands)
        read_back = {setting: self._read_back[setting] for setting in settings}
        with _naming(Role.DETECTOR):
            return read_back, self.detector.measure(shots, self.seconds(settings, shots))

    def _apply(self, commands: Settings) -> None:
        before, self._applied = self._applied, None
        everything = before is None or before.keys() != commands.keys()
        changed = {key for key, value in commands.items() if not before or before.get(key) != value}
        for role, actuator in self._actuators.items():
            if everything or changed & self._offered[role] or changed & _TIMING:
                with _naming(role):
                    for setting, value in actuator.apply(commands).items():
                        self._read_back[setting] = self._true(setting, value)
        if before is None:
            for role, actuator in self._actuators.items():
                with _naming(role):
                    actuator.enable()
        self._applied = commands

    def _true(self, setting: Setting, value: Value) -> Value:
        return value if isinstance(value, tuple) else self.correction(setting).true(value)

    def make_safe(self) -> None:
        """Bring each instrument that was reached to its safe state, even if another one fails."""
        self._applied = None
        failures = []
        for role, instrument in self.instruments.items():
            if role in self._touched and (failure := _make_safe(instrument)):
                failures.append(f"{role} ({self.file.entries[role].driver}): {failure}")
        if failures:
            raise UnsafeError(
                "NOT MADE SAFE, SWITCH OFF BY HAND: " + "; ".join(failures).rstrip(".") + "."
            )

    def close(self) -> None:
        """Let go of every instrument."""
        for instrument in self.instruments.values():
            instrument.close()


def _make_safe(instrument: Actuator | Detector) -> str | None:
    """Try as connected, then over a fresh link. Return why neither worked."""
    try:
        try:
            instrument.make_safe()
        except Exception:
            instrument.close()
            instrument.open()
            instrument.make_safe()
    except (Exception, KeyboardInterrupt) as error:  # nothing may keep the next one switched on
        return str(error) or type(error).__name__
    return None


@contextmanager
def _naming(role: Role) -> Iterator[None]:
    try:
        yield
    except InstrumentError as error:
        raise type(error)(f"{role}: {error}") from error
