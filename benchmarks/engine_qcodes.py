"""Storing points from instant instruments, beside QCoDeS with its SQLite database."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from qcodes.dataset import Measurement, connect, new_experiment
from qcodes.parameters import Parameter

from benchmarks.instant import CHIRP_PER_XI, Instrument, Stored, axis, engine


@contextmanager
def pair(scale: float, folder: Path) -> Iterator[tuple[Callable[[], Stored], Callable[[], Stored]]]:
    """The peer stores only the chirp and the counts, and keeps its usual buffer of some seconds."""
    xis, instrument = axis(scale), Instrument()
    chirp = Parameter("chirp", set_cmd=instrument.set, get_cmd=instrument.get)
    signal = Parameter("signal", get_cmd=instrument.count)
    with closing(connect(folder / "runs.db")) as database:
        measurement = Measurement(new_experiment("benchmark", "instant", conn=database))
        measurement.register_parameter(chirp).register_parameter(signal, setpoints=[chirp])

        def peer() -> Stored:
            with measurement.run(in_memory_cache=False) as saver:
                for xi in xis:
                    chirp.set(xi * CHIRP_PER_XI)
                    saver.add_result((chirp, chirp.get()), (signal, signal.get()))
            return Stored(lambda: saver.dataset.to_pandas_dataframe().reset_index().to_numpy())

        yield lambda: engine(xis, folder), peer
