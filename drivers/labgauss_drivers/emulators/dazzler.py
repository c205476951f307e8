"""The Dazzler's program, which watches a folder for request.txt.

Assumed: the keys, and that a control keeps its value when given one that it cannot take.
"""

import math
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from labgauss.instruments.settings import Setting
from labgauss_drivers.emulators.serving import Cabled

_ANY = (-math.inf, math.inf)
_CONTROLS = {  # the default, and the range
    "amplitude": (0, 0, 2),
    "position": (800, 200, 20_000),
    "width": (100, 0, 10_000),
    "hposition": (800, 200, 20_000),
    "hwidth": (1, 0, 10_000),
    "hdepth": (0, 0, 1),
    "phase": (0, 0, 2),
    "delay": (4000, *_ANY),
    "order2": (0, *_ANY),
    "order3": (0, *_ANY),
    "order4": (0, *_ANY),
    "centralwl": (800, 200, 20_000),
    "auto": (1, 0, 1),
    "power": (0, 0, 1),
}


class Dazzler(Cabled):
    def reset(self) -> None:
        self.controls: dict[str, float] = {name: each[0] for name, each in _CONTROLS.items()}
        self._keys = {name: self.table.get("keys", {}).get(name, name) for name in _CONTROLS}
        self.crashed = False

    @contextmanager
    def serve(self) -> Iterator[Mapping[str, object]]:
        stopped = threading.Event()
        with tempfile.TemporaryDirectory(prefix="dazzler-") as folder:
            watcher = threading.Thread(target=self._watch, args=(folder, stopped), daemon=True)
            watcher.start()
            try:
                yield {"address": folder, "remote_folder": folder}
            finally:
                stopped.set()
                watcher.join()

    def _watch(self, folder: str, stopped: threading.Event) -> None:
        request = Path(folder, "request.txt")
        while not stopped.wait(0.001) and not self.crashed:
            with suppress(OSError):  # there is no request, or a dialog about a path blocks it
                self.respond(request.read_text("cp1252", errors="replace"))
                if not self.crashed:
                    request.unlink()

    def respond(self, request: str) -> None:
        """Load the wave, and then save it wherever the request asks."""
        lines = [line.strip() for line in request.splitlines() if line.strip()]
        marker = next((n for n, line in enumerate(lines) if line.lower() == "#wave"), len(lines))
        head, wave = lines[:marker], lines[marker + 1 :]
        if head and not head[0].startswith("*"):
            self.crashed = marker < len(lines)
            wave = Path(head[0]).read_text("cp1252", errors="replace").splitlines()
        names = {key.lower(): name for name, key in self._keys.items()}
        for key, _, text in (line.partition("=") for line in wave):
            with suppress(KeyError, ValueError):
                name, value = names[key.strip().lower()], float(text)
                if math.isfinite(value) and _CONTROLS[name][1] <= value <= _CONTROLS[name][2]:
                    self.controls[name] = value
        self.rig.drive()
        save = f"*{self.table.get('save_command', 'SAVE_WAVETXT')} ".lower()
        for path in (Path(line[len(save) :]) for line in head if line.lower().startswith(save)):
            if not path.is_absolute():
                self.crashed = True
                return
            saved = (f"{self._keys[name]}={value:.6f}\n" for name, value in self.controls.items())
            path.write_text("".join(saved), "cp1252", newline="\r\n")

    def drive(self) -> None:
        controls = self.controls
        added = 0 if controls["phase"] == 1 else 1e-30 * controls["order2"]
        passband = math.tau * 299_792_458e9 * controls["width"] / controls["position"] ** 2
        fits = abs(added) * passband <= 1.001 * self.table.get("window", 8e-12)
        self.apparatus.settings[Setting.CHIRP] = self.table.get("dispersion", 0) + added
        self.switch(controls["power"] > 0 and fits)
