"""Waits, each with a bound."""

import math
import statistics
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from labgauss.errors import LinkError
from labgauss.units import TIME

T = TypeVar("T")

_MOST_READINGS = 100


def poll(done: Callable[[], object], seconds: float, failure: str) -> None:
    """Ask, often at first, until `done` is true. `failure` has a {} for the time waited."""
    deadline, pause = time.monotonic() + seconds, 0.0002
    while not done():
        if time.monotonic() > deadline:
            raise LinkError(failure.replace("{}", TIME.show(seconds, 3)))
        time.sleep(pause)
        pause = min(1.5 * pause, 0.02)


def within(seconds: float, call: Callable[[], T]) -> T:
    """The result of a call that has no timeout of its own, or else a `TimeoutError`."""
    outcome: Future[T] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    worker = threading.Thread(target=work, daemon=True)
    worker.start()
    deadline = time.monotonic() + seconds
    while worker.is_alive() and time.monotonic() < deadline:
        worker.join(0.05)  # in slices, because Ctrl-C cannot break a long join on Windows
    return outcome.result(0)


def averaged(read: Callable[[], float], seconds: float, spacing: float, *, wait: bool) -> float:
    """The mean of readings spread over `seconds`, no closer than about `spacing`."""
    count = max(1, min(math.ceil(seconds / spacing), _MOST_READINGS))
    readings = []
    for _ in range(count):
        time.sleep(seconds / count if wait else 0)
        readings.append(read())
    return statistics.fmean(readings)
