"""Independent pieces of work on all cores, in a way that Ctrl-C can stop."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from threading import Event
from typing import TypeVar

_Piece = TypeVar("_Piece")
_Result = TypeVar("_Result")

_QUEUED_PER_CORE = 8
_POLL_SECONDS = 0.1


def core_count() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def on_all_cores(
    work: Callable[[_Piece, Event], _Result], pieces: Iterable[_Piece]
) -> Iterator[_Result]:
    """`work(piece, abandoned)` for each piece, in order.

    The event is set once no more results are wanted, and long work should then end early.
    """
    cores, abandoned = core_count(), Event()
    queue: deque[Future[_Result]] = deque()
    pool = ThreadPoolExecutor(cores)
    try:
        for piece in pieces:
            queue.append(pool.submit(work, piece, abandoned))
            if len(queue) > _QUEUED_PER_CORE * cores:
                yield _result(queue.popleft())
        yield from map(_result, queue)
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def _result(future: Future[_Result]) -> _Result:
    # On Windows a wait without a timeout does not see Ctrl-C.
    while not future.done():
        wait([future], timeout=_POLL_SECONDS)
    return future.result()
