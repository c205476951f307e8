"""A checked set-and-read over loopback, against plain PyVISA sending the same lines."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import pyvisa

from labgauss.instruments.settings import Role
from labgauss.simulator.emulation import served
from labgauss_drivers.microwave import E8257D


@contextmanager
def pair(
    scale: float, folder: Path
) -> Iterator[tuple[Callable[[], list[float]], Callable[[], list[float]]]]:
    """Each sets some powers, asks for errors after each, and returns the powers as read back."""
    powers = [step % 100 / 4 - 20 for step in range(max(1, round(20 * scale)))]
    with served("e8257d") as address:
        options = E8257D.Options.read({"address": address, "visa_library": "@py"}, "benchmark")
        resource: Any = pyvisa.ResourceManager("@py").open_resource(
            address, read_termination="\n", write_termination="\n"
        )

        def plain(power: float) -> float:
            resource.write(f"SOUR:POW {power:g}")
            if not (error := resource.query("SYST:ERR?")).startswith("+0,"):
                raise RuntimeError(error)
            return float(resource.query("SOUR:POW?"))

        with closing(resource), closing(E8257D(Role.MICROWAVE, options)) as source:
            source.open()
            yield (
                lambda: [source.set("SOUR:POW", power) for power in powers],
                lambda: [plain(power) for power in powers],
            )
