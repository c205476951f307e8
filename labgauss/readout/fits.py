"""The least-squares fits of the readout, through lmfit."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from labgauss.physics.arrays import Floats
from labgauss.readout.findings import Estimate


@dataclass(frozen=True)
class Fit:
    """The best values, and χ² per degree of freedom if there is one to spare."""

    estimates: Mapping[str, Estimate]
    reduced_chi_square: float | None


def least_squares(
    residuals: Callable[..., Floats], start: Mapping[str, float], *, errors_known: bool
) -> Fit:
    """Minimise the residuals, which take the parameters by name and should vary them by about 1.

    Known errors are widened if the scatter exceeds them. Unknown ones come from the scatter alone.
    """
    import lmfit

    # MINPACK's difference step is relative, so each parameter is shifted to start from 1.
    def shifted(parameters: lmfit.Parameters) -> Floats:
        return residuals(**{name: start[name] + parameters[name].value - 1 for name in start})

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = lmfit.minimize(
            shifted,
            lmfit.create_params(**dict.fromkeys(start, 1.0)),
            scale_covar=False,
            max_nfev=100 * (len(start) + 1),
        )
    scatter = float(found.chisqr / found.nfree) if found.nfree > 0 else None
    if errors_known:
        widening = math.sqrt(max(1.0, scatter or 0.0))
    else:
        widening = math.sqrt(scatter) if scatter and found.nfree > 1 else 0.0
    estimates = {}
    for name, parameter in found.params.items():
        stderr = float(parameter.stderr or 0.0) * widening
        known = math.isfinite(stderr) and stderr > 1e-15
        value = start[name] + float(parameter.value) - 1
        estimates[name] = Estimate(value, stderr if known else None)
    return Fit(estimates, scatter)


def fit_powers(x: Floats, y: Floats, sigma: Floats | None, powers: Sequence[int]) -> list[Estimate]:
    """The coefficients of y = Σ c_k x^k, for a plateau, a line through the origin or a peak."""
    size = float(np.abs(y).max()) or 1.0
    spread = np.full(len(y), size) if sigma is None else sigma
    basis = size * np.power.outer(x, np.array(powers))
    names = [f"c{power}" for power in powers]
    fit = least_squares(
        lambda **values: (basis @ [values[name] for name in names] - y) / spread,
        dict.fromkeys(names, 0.0),
        errors_known=sigma is not None,
    )
    return [
        Estimate(each.value * size, each.stderr and each.stderr * size)
        for each in fit.estimates.values()
    ]


def polynomial(terms: Sequence[Estimate], x: Floats) -> Floats:
    """The curve of a fit to the powers 0, 1, 2 and so on."""
    return np.asarray(np.polynomial.polynomial.polyval(x, [term.value for term in terms]))


def scatter(residuals: Floats) -> float:
    """The standard deviation about zero, from the median, so that a few spikes do not count."""
    return 1.4826 * float(np.median(np.abs(residuals))) if len(residuals) else 0.0
