"""The noise-free signal, without a bench."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from labgauss.api.request import DEFAULT_SCHEME, known_solver, plain, whole_number
from labgauss.errors import InputError, LabgaussWarning, solving
from labgauss.physics.arrays import Floats
from labgauss.physics.solvers import exact_seconds
from labgauss.schemes import find_scheme
from labgauss.schemes.scheme import Model
from labgauss.simulator.strength import depletion, drive_warning
from labgauss.units import duration

_LONG_JOB = 120.0  # seconds


def simulate(
    number: int | str,
    scheme: str = DEFAULT_SCHEME,
    xi: ArrayLike = (),
    solver: str = "weak-field",
    **parameters: Any,
) -> Floats:
    """The excited population at each ξ, in an array of the same shape.

    The parameters are those of `--set`. N is encoded as it is, with its twos.
    """
    model = find_scheme(scheme).model(whole_number(number), plain(parameters))
    try:
        points = np.asarray(xi, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"xi must be numbers: {error}.") from None
    if points.size == 0 or not np.all(np.abs(points) < 2**53):
        raise InputError(
            "xi must hold at least one number, and each must be finite and below 2^53."
        )
    flat = points.ravel()
    if known_solver(solver) == "exact":
        warn_if_long(model, flat)
        with solving():
            return model.population(flat, "exact").reshape(points.shape)
    population = model.population(flat)
    chirped = model.chirped(flat)
    excited = depletion(chirped[0]) if chirped else model.parameters["drive"] ** 2
    if warning := drive_warning(max(excited, float(population.max()))):
        warnings.warn(warning, LabgaussWarning, stacklevel=2)
    return population.reshape(points.shape)


def warn_if_long(model: Model, xi: Floats, slowdown: float = 1.0) -> None:
    """Say so beforehand if the exact solver will take long."""
    chirped = model.chirped(xi)
    if chirped and (seconds := slowdown * exact_seconds(*chirped)) > _LONG_JOB:
        warnings.warn(
            f"the exact solver will take about {duration(seconds)} for these {len(xi)} points. "
            "Fewer points, a smaller κ or a narrower width would be faster.",
            LabgaussWarning,
            stacklevel=3,
        )
