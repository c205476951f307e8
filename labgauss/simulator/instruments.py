"""Simulated instruments. Their ranges and steps are the limits that the bench file gives."""

from collections.abc import Iterable, Mapping, Sequence

from labgauss.instruments.roles import Actuator, Measurement
from labgauss.instruments.settings import ROLE_SETTINGS, Limits, Role, Setting, Settings
from labgauss.simulator.apparatus import Apparatus

_NATURAL = {
    Setting.LIGHT: Limits(0, 1, 1),
    Setting.PULSES: Limits(1, resolution=1),
    Setting.PERIOD: Limits(0),
    Setting.BANDWIDTH: Limits(0),
    Setting.FREQUENCY: Limits(0),
}


class _Simulated:
    address = None

    def __init__(self, role: Role, apparatus: Apparatus) -> None:
        self._role = role
        self._apparatus = apparatus

    def open(self) -> str:
        self.make_safe()
        return f"simulated {self._role}"

    def make_safe(self) -> None:
        self._apparatus.off.add(self._role)

    def close(self) -> None:
        """There is no connection to let go of."""


class SimulatedActuator(_Simulated):
    """Plays any role but the detector's."""

    def __init__(
        self, role: Role, apparatus: Apparatus, offered: Iterable[Setting] | None = None
    ) -> None:
        super().__init__(role, apparatus)
        self.limits: Mapping[Setting, Limits] = {
            setting: _NATURAL.get(setting, Limits()) for setting in offered or ROLE_SETTINGS[role]
        }
        self._enabled = False
        self._blocking = False
        self._picking = False

    def objections(self, settings: Settings) -> Sequence[str]:
        return ()

    def apply(self, settings: Settings) -> Settings:
        own = {setting: value for setting, value in settings.items() if setting in self.limits}
        if self._picking:
            self._apparatus.settings.pop(Setting.PATTERN, None)
        self._picking = Setting.PATTERN in own
        self._apparatus.settings.update(own)
        self._blocking = own.get(Setting.LIGHT) == 0
        self._switch()
        return own

    def enable(self) -> None:
        self._enabled = True
        self._switch()

    def make_safe(self) -> None:
        self._enabled = False
        self._switch()

    def _switch(self) -> None:
        if self._enabled and not self._blocking:
            self._apparatus.off.discard(self._role)
        else:
            self._apparatus.off.add(self._role)


class Mirrored:
    """A real instrument whose settings, as read back, also reach a simulated detector."""

    def __init__(self, real: Actuator, role: Role, apparatus: Apparatus) -> None:
        self._real = real
        self._twin = SimulatedActuator(role, apparatus)

    @property
    def address(self) -> str | None:
        return self._real.address

    @property
    def limits(self) -> Mapping[Setting, Limits]:
        return self._real.limits

    def objections(self, settings: Settings) -> Sequence[str]:
        return self._real.objections(settings)

    def open(self) -> str:
        self._twin.open()
        return self._real.open()

    def apply(self, settings: Settings) -> Settings:
        read_back = self._real.apply(settings)
        self._twin.apply(read_back)
        return read_back

    def enable(self) -> None:
        self._real.enable()
        self._twin.enable()

    def make_safe(self) -> None:
        self._twin.make_safe()
        self._real.make_safe()

    def close(self) -> None:
        self._real.close()


class SimulatedCounter(_Simulated):
    """A gated photon counter."""

    unit = "counts"

    def objections(self, shots: int) -> Sequence[str]:
        return ()

    def measure(self, shots: int, seconds: float) -> Measurement:
        return Measurement(self._apparatus.count(shots))
