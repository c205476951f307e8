"""The Fastlite Dazzler, through request files that its own program picks up.

That program reports no errors. So each request also has it save its controls, under a new name
that no late answer can have, and those are compared with what was asked.
"""

import math
import secrets
from contextlib import suppress
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Annotated, Literal

from pydantic import Field, StringConstraints, field_validator

from labgauss.errors import InputError, InstrumentError, LinkError
from labgauss.units import SPEED_OF_LIGHT, Number, Time
from labgauss_drivers.link import finite
from labgauss_drivers.options import Line, confirmed, sentence
from labgauss_drivers.shaper import Filter, FilterOptions
from labgauss_drivers.waiting import poll

_FS2 = 1e-30
_TOLERANCES = {"position": 0.1, "width": 0.1, "phase": 0.0, "order2": 1.0, "power": 0.005}
_Control = Literal["position", "width", "phase", "order2", "power"]
_Word = Annotated[str, StringConstraints(pattern=r"^[A-Za-z][A-Za-z0-9_ ]*$")]


class DazzlerOptions(FilterOptions):
    timeout: Time = Field(10.0, gt=0, le=3600)
    remote_folder: Line | None = None
    """The data folder as the Dazzler's computer sees it, if `address` is a share."""
    power: Number = Field(0.1, ge=0.01, le=1)
    keys: dict[_Control, _Word] = Field(default_factory=dict)
    """The spellings in the lab's wave.txt, where they differ."""
    save_command: _Word = "SAVE_WAVETXT"

    @field_validator("remote_folder")
    @classmethod
    def _absolute(cls, folder: str) -> str:
        if not (PureWindowsPath(folder).is_absolute() or Path(folder).is_absolute()):
            raise InputError(f"{folder} is relative, which would crash the Dazzler's program.")
        return folder


class Dazzler(Filter[DazzlerOptions]):
    Options = DazzlerOptions
    chirp_step = _FS2

    @property
    def address(self) -> str:
        return str(Path(super().address).resolve())

    def open(self) -> str:
        if not Path(self.address).is_dir():
            raise LinkError(f"there is no folder {self.address}. Give the Dazzler's data folder.")
        self.make_safe()
        return f"Fastlite Dazzler at {self.address}"

    def make_safe(self) -> None:
        self._enabled = False
        self._request({"power": 0.0})

    def load(self, added: float, *, lit: bool) -> float:
        options = self.options
        wavelength = 1e9 * math.tau * SPEED_OF_LIGHT / options.centre
        controls: dict[_Control, float] = {
            "position": wavelength,
            "width": wavelength * options.passband / options.centre,
            "phase": 0,  # the polynomial alone
            "order2": round(added / _FS2),
            "power": options.power if lit else 0.0,
        }
        return self._request(controls)["order2"] * _FS2

    def _request(self, controls: dict[_Control, float]) -> dict[_Control, float]:
        keys = {name: self.options.keys.get(name, name) for name in controls}
        try:
            saved = self._post([f"{keys[name]}={value:.9g}" for name, value in controls.items()])
        except OSError as error:
            raise LinkError(f"cannot use {self.address}: {sentence(error)}") from error
        found = {}
        for name, key in keys.items():
            if key.lower() not in saved:
                raise InstrumentError(
                    f"the Dazzler has no control {key!r}. Give keys.{name} as wave.txt spells it."
                )
            try:
                number = finite(saved[key.lower()].replace(",", "."))
            except ValueError:
                raise LinkError(f"the Dazzler saved {key}={saved[key.lower()][:40]!r}.") from None
            found[name] = confirmed(key, controls[name], number, _TOLERANCES[name])
        return found

    def _post(self, wave: list[str]) -> dict[str, str]:
        folder, options = Path(self.address), self.options
        request, answer = folder / "request.txt", folder / f"labgauss-{secrets.token_hex(6)}.txt"
        remote = options.remote_folder or str(folder)
        kind = PureWindowsPath if PureWindowsPath(remote).is_absolute() else PurePosixPath
        lines = [f"*{options.save_command} {kind(remote, answer.name)}", "#wave", *wave, ""]
        draft = request.with_suffix(".tmp")
        draft.write_bytes("\r\n".join(lines).encode("cp1252", errors="replace"))
        draft.replace(request)
        try:
            poll(
                lambda: not request.exists() and answer.exists() and answer.stat().st_size,
                options.timeout,
                "the Dazzler's program did not answer in {}. Enable its remote mode, close any "
                "dialog, and check remote_folder and save_command.",
            )
            text = answer.read_text("cp1252", errors="replace")
        finally:
            for path in (request, answer):  # a request left waiting could switch the beam on later
                with suppress(OSError):
                    path.unlink()
        pairs = (line.partition("=") for line in text.splitlines())
        saved = {key.strip().lower(): value.strip() for key, equals, value in pairs if equals}
        if not saved:
            raise LinkError(f"the Dazzler saved {text[:40]!r}, which is no wave file.")
        return saved
