"""Storing points from instant instruments, beside Bluesky's run engine with a CSV file."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from bluesky import RunEngine
from bluesky.plans import list_scan
from ophyd.sim import NullStatus

from benchmarks.instant import CHIRP_PER_XI, Instrument, Stored, axis, engine, fresh


class _Device:
    """The least that Bluesky accepts, which spares it the cost of ophyd's signals."""

    parent = None

    def __init__(self, name: str, get: Callable[[], float], put: Callable[[float], None]) -> None:
        self.name, self._get, self._put = name, get, put

    def set(self, value: float) -> object:
        self._put(value)
        return NullStatus()

    def read(self) -> dict[str, dict[str, float]]:
        return {self.name: {"value": self._get(), "timestamp": time.time()}}

    def describe(self) -> dict[str, dict[str, object]]:
        return {self.name: {"source": "instant", "dtype": "number", "shape": []}}


def pair(scale: float, folder: Path) -> tuple[Callable[[], Stored], Callable[[], Stored]]:
    """The peer stores only the chirp and the counts, with no table or plot attached."""
    xis, instrument, run = axis(scale), Instrument(), RunEngine(context_managers=[])
    shaper = _Device("chirp", instrument.get, instrument.set)
    counter = _Device("signal", instrument.count, instrument.set)

    def peer() -> Stored:
        path = fresh(folder)
        with path.open("w", encoding="utf-8", buffering=1) as file:

            def store(name: str, event: dict[str, Any]) -> None:
                file.write("{chirp},{signal}\n".format_map(event["data"]))

            run(list_scan([counter], shaper, [xi * CHIRP_PER_XI for xi in xis]), {"event": store})
        return Stored(lambda: np.loadtxt(path, delimiter=","))

    return lambda: engine(xis, folder), peer
