"""Error control: each point is solved ever more finely until two solutions agree."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from threading import Event

import numpy as np

from labgauss.physics.arrays import Floats
from labgauss.physics.cores import on_all_cores

# Takes φ″ and a fineness. Yields |c| after each short batch of steps, so the last is the answer.
March = Callable[[float, int], Iterator[float]]

TOLERANCE = 3e-6  # of the coarser solution; the finer, which is kept, errs about 64 times less

_FINENESSES = (1, 2, 4, 8, 16, 32, 64)
_NEAR_ZERO = 0.01


class ConvergenceError(ArithmeticError):
    """The exact solver could not reach its tolerance."""


def populations(march: March, chirp: Floats, term: float, tolerance: float = TOLERANCE) -> Floats:
    """|c|² for each φ″, whatever the other points and the number of cores.

    `term` is the size of one term of the weak-field sum. It sets the error allowed at the zeros.
    """
    floor = _NEAR_ZERO * min(term, 1.0)

    def solve(point: float, abandoned: Event) -> float:
        coarse = np.inf
        for fineness in _FINENESSES:
            for fine in march(point, fineness):  # noqa: B007
                if abandoned.is_set():
                    raise CancelledError
            if abs(fine - coarse) <= tolerance * max(fine, floor):
                return fine**2
            coarse = fine
        raise ConvergenceError(
            f"the exact solver did not reach a relative error of {tolerance:g} at a chirp of "
            f"{point:g}. Use the weak-field solver, or a weaker drive."
        )

    if len(chirp) == 1:  # the simulated bench's case, which threads would only slow down
        return np.array([solve(float(chirp[0]), Event())])
    return np.fromiter(on_all_cores(solve, map(float, chirp)), np.float64, len(chirp))
