"""Measured corrections between what an instrument is told and what the sample sees."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from pydantic import Field

from labgauss.errors import InputError, unknown
from labgauss.instruments.settings import Limits, Setting
from labgauss.instruments.toml_files import parse_toml
from labgauss.sections import Section

FORMAT = 1
CALIBRATED = (Setting.CHIRP, Setting.POWER, Setting.PHASE, Setting.SLOPE, Setting.OFFSET)


@dataclass(frozen=True)
class Correction:
    """true = scale · nominal + offset. For the microwave power, the offset in dB scales κ."""

    scale: float = 1.0
    offset: float = 0.0
    scale_stderr: float | None = None
    offset_stderr: float | None = None

    def true(self, nominal: float) -> float:
        """What the sample sees when the instrument is at `nominal`."""
        return self.scale * nominal + self.offset

    def nominal(self, true: float) -> float:
        """What to ask of the instrument so that the sample sees `true`."""
        return (true - self.offset) / self.scale

    def limits(self, nominal: Limits) -> Limits:
        """An instrument's limits in true values. A measured scale replaces its stated accuracy."""
        return replace(
            nominal,
            low=self.true(nominal.low),
            high=self.true(nominal.high),
            resolution=nominal.resolution * self.scale,
            accuracy=nominal.accuracy if self.scale_stderr is None else self.scale_stderr,
        )


class _Table(Section):
    scale: float = Field(1.0, gt=0)
    scale_stderr: float | None = Field(None, ge=0)
    offset: str | float = 0.0
    offset_stderr: str | float | None = None


@dataclass(frozen=True)
class Calibration:
    """A calibration file: one correction for each setting that was measured."""

    corrections: Mapping[Setting, Correction] = field(default_factory=dict)
    text: str | None = None  # as the file holds it

    @classmethod
    def parse(cls, text: str, where: str) -> Self:
        """Read a calibration file's text."""
        tables = parse_toml(text, where)
        check_format(tables.pop("format", FORMAT), FORMAT, where)
        corrections = {}
        for name, given in tables.items():
            if name not in CALIBRATED:
                raise InputError(f"{where}: {unknown('table', name, CALIBRATED)}")
            setting, table = Setting(name), _Table.read(given, f"{where}: [{name}]")
            try:
                offset = setting.difference.parse(table.offset)
                stderr = table.offset_stderr
                stderr = None if stderr is None else setting.difference.parse(stderr)
            except InputError as error:
                raise InputError(f"{where}: [{name}] offset: {error}") from None
            corrections[setting] = Correction(table.scale, offset, table.scale_stderr, stderr)
        return cls(corrections, text)


def check_format(version: object, newest: int, where: str) -> None:
    """Refuse a file of a format that this release does not know."""
    if type(version) is not int or not 1 <= version <= newest:
        raise InputError(
            f"{where} has format {version!r}, but this labgauss reads formats up to {newest}. "
            "Upgrade labgauss."
        )
