"""Storing points from instant instruments, against PyMeasure's worker with its CSV file."""

import time
from collections.abc import Callable
from pathlib import Path

from pymeasure.experiment import Procedure, Results, Worker

from benchmarks.instant import CHIRP_PER_XI, SHOTS, Instrument, Stored, axis, engine, fresh


def pair(scale: float, folder: Path) -> tuple[Callable[[], Stored], Callable[[], Stored]]:
    """The peer stores the same columns. It publishes nothing, and emits no progress."""
    xis = axis(scale)

    class Scan(Procedure):  # type: ignore[misc]
        DATA_COLUMNS = ("xi", "shots", "signal", "kind", "encoded", "flag", "time", "chirp")

        def execute(self) -> None:
            instrument, start = Instrument(), time.monotonic()
            for xi in xis:
                instrument.set(xi * CHIRP_PER_XI)
                chirp = instrument.get()
                row = {
                    "xi": chirp / CHIRP_PER_XI,
                    "shots": SHOTS,
                    "signal": instrument.count(),
                    "kind": 0,
                    "encoded": 21,
                    "flag": 0,
                    "time": time.monotonic() - start,
                    "chirp": chirp,
                }
                self.emit("results", row)
                if self.should_stop():
                    return

    def peer() -> Stored:
        results = Results(Scan(), str(fresh(folder)))
        worker = Worker(results)
        worker.start()
        worker.join(timeout=3600)
        return Stored(lambda: results.data[["chirp", "signal"]].to_numpy())

    return lambda: engine(xis, folder), peer
