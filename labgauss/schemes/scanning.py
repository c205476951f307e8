"""The standard protocol: every trial at one exposure, with darks and references among them."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from labgauss.errors import InputError
from labgauss.instruments.steps import Step
from labgauss.physics.arrays import Floats
from labgauss.schemes.setup import Setup

_MARGIN = 0.3  # before the first trial and after the last
_FINE_REACH = 4  # half-widths either side of a trial
_COARSE_STEP = 0.01
_MOST_POINTS = 2_000_000


def grid(setup: Setup) -> Floats:
    """The ξ to visit. A continuous scan is fine near each trial and coarser in between."""
    trials: Floats = np.arange(1.0, setup.max_trial + 1)
    if not setup.scheme.continuous:
        # ξ = 0 has level N, which tells the gain even if no trial is a factor.
        origin = setup.scheme.shape == "line" and not setup.bench.objections(
            setup.step(0).settings, setup.shots
        )
        return np.append(np.zeros(int(origin)), setup.side * trials)
    fine, coarse = _steps(setup)
    reach = min(_FINE_REACH * setup.encoding.model.half_width, 0.5)
    if setup.max_trial * (2 * reach / fine + 1 / coarse) > _MOST_POINTS:
        raise InputError(f"the scan would have over {_MOST_POINTS} points. Use a larger step.")
    near = fine * np.arange(1, math.floor(reach / fine) + 1)
    far = np.arange((near[-1] if len(near) else 0) + coarse, 0.5 - coarse / 2, coarse)
    half = np.concatenate([near[near < 0.5 - fine / 2], far])
    xi: Floats = np.add.outer(trials, np.concatenate([-half[::-1], [0.0], half, [0.5]])).ravel()
    return setup.side * xi[(xi >= 1 - _MARGIN) & (xi <= setup.max_trial + _MARGIN)]


def _steps(setup: Setup) -> tuple[float, float]:
    if even := setup.parameters.get("step"):
        return even, even
    fine = 1 / math.ceil(4 / setup.encoding.model.half_width)
    return fine, max(fine, _COARSE_STEP)


def scale_reach(setup: Setup) -> float | None:
    """The error of scale at which the fitted axis still finds finely sampled peaks."""
    if not setup.scheme.continuous:
        return None
    half_width = setup.encoding.model.half_width
    return (
        0.01 if _steps(setup)[1] <= half_width else (_FINE_REACH - 1) * half_width / setup.max_trial
    )


def with_references(setup: Setup, xi: Iterable[float], every: int = 20) -> Iterator[Step]:
    """Steps to each ξ, between darks and references, with a reference after every so many."""
    dark = [setup.dark()] if setup.can_block_light else []
    reference = setup.reference()
    yield from [*dark, reference, reference] * 2
    for count, each in enumerate(xi):
        if count and count % every == 0:
            yield reference
        yield setup.step(each)
    yield from [reference, reference, *dark]


def scan_steps(setup: Setup) -> Iterator[Step]:
    """Every step of the standard scan. Nothing that is read changes what comes next."""
    return with_references(setup, grid(setup).tolist(), 50 if setup.scheme.continuous else 20)
