"""Waits, each with a bound."""

import math
import statistics
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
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


def started(call: Callable[[], T]) -> Future[T]:
    """A call that has no timeout of its own, on a thread that cannot keep the program alive."""
    outcome: Future[T] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return outcome


def within(seconds: float, outcome: Future[T]) -> T:
    """The result, or else a `TimeoutError`."""
    deadline = time.monotonic() + seconds
    while not outcome.done() and time.monotonic() < deadline:
        wait([outcome], 0.05)  # in slices, because Ctrl-C cannot break a long wait on Windows
    return outcome.result(0)


def averaged(read: Callable[[], float], seconds: float, spacing: float, *, paced: bool) -> float:
    """The mean of readings spread over `seconds`, no closer than about `spacing`."""
    count = max(1, min(math.ceil(seconds / spacing), _MOST_READINGS))
    readings = []
    for _ in range(count):
        time.sleep(seconds / count if paced else 0)
        readings.append(read())
    return statistics.fmean(readings)
