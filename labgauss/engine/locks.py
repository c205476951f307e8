"""One process at a time for an instrument or a run. A lock dies with its process."""

import hashlib
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from labgauss.errors import InputError, InstrumentError

_RUN_LOCK = ".lock"


@contextmanager
def holding(addresses: Iterable[str | None]) -> Iterator[None]:
    """Hold these instruments against every other run on this computer."""
    with ExitStack() as stack:
        for address in sorted({address.casefold() for address in addresses if address}):
            name = f"labgauss-{hashlib.sha256(address.encode()).hexdigest()[:24]}.lock"
            lock = FileLock(Path(tempfile.gettempdir()) / name, timeout=0)
            try:
                stack.enter_context(lock)
            except (Timeout, PermissionError):
                raise InstrumentError(
                    f"the bench is in use: another run holds {address}. Wait for it, or stop it."
                ) from None
        yield


@contextmanager
def holding_run(folder: Path, patience: float = 1.0) -> Iterator[None]:
    """Hold a run folder. The patience outlasts someone who only looks whether it is held."""
    lock = FileLock(folder / _RUN_LOCK, timeout=patience)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"the run {folder} is in use by another process.") from None
    try:
        yield
    finally:
        lock.release()


def is_held(folder: Path) -> bool:
    """Whether a process is writing this run."""
    try:
        with holding_run(folder, patience=0):
            return False
    except InputError:
        return True
    except OSError:  # a folder that cannot be written to is not being written to
        return False
