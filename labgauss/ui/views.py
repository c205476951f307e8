"""Plans, results and files as the page shows them. These functions run in a worker."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import labgauss
from labgauss.physics.arrays import Floats
from labgauss.report.page import render, with_error
from labgauss.schemes import SCHEMES
from labgauss.units import duration

_MOST_CANDIDATES = 60
_PREVIEW_ROWS = 6
_MOST_POINTS = 200_000


def plan(**arguments: Any) -> dict[str, Any]:
    """The plan, with its duration in words."""
    made = labgauss.plan(**arguments)
    return made.to_dict() | {"duration": duration(made.seconds)}


def run_outcome(folder: Path) -> dict[str, Any]:
    """The result of a run, as far as it has come."""
    return _outcome(labgauss.analyze(folder))


def file_outcome(path: Path, **arguments: Any) -> dict[str, Any]:
    """The result of a recorded scan, with the points that were read."""
    result = labgauss.analyze(path, **arguments)
    readout = result.readout
    return _outcome(result) | {
        "points": _thinned(readout.points.xi, readout.points.level),
        "continuous": SCHEMES[result.scheme].continuous,
        "across": "ξ" if readout.side > 0 else "−ξ",
        "up": "level" if readout.normalised else "signal",
    }


def file_report(path: Path, name: str, **arguments: Any) -> str:
    """The report of a recorded scan, whose file the user knows by this name."""
    result = labgauss.analyze(path, **arguments)
    return render(replace(result, source={**(result.source or {}), "path": name}))


def preview(path: Path, **arguments: Any) -> dict[str, Any]:
    """The first rows of a file, and all of the two columns that an analysis would take."""
    found = labgauss.inspect(path, **arguments)
    points = None
    if found.x is not None and found.y is not None:
        x, y = (np.array(found.columns[at].values, dtype=float) for at in (found.x, found.y))
        points = _thinned(x, y)
    heads = [vars(column) | {"values": column.values[:_PREVIEW_ROWS]} for column in found.columns]
    return found.to_dict() | {"columns": heads, "points": points}


def _outcome(result: labgauss.Result) -> dict[str, Any]:
    scale = result.axis_scale
    return {
        "headline": str(result),
        "finished": result.metadata.get("state", "finished") == "finished",
        "scheme": result.scheme,
        "warnings": result.warnings,
        "axis_scale": scale and with_error(scale, result.fit["axis_scale_stderr"]),
        "trials": len(result.candidates),
        "candidates": [
            vars(each) | {"level_text": with_error(each.level, each.stderr)}
            for each in result.candidates[:_MOST_CANDIDATES]
        ],
    }


def _thinned(x: Floats, y: Floats) -> dict[str, list[float]]:
    """The points, or of more than a page can hold, the extremes of each stretch of the axis."""
    kept = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    if len(kept) > _MOST_POINTS:
        width = math.ceil(2 * len(kept) / _MOST_POINTS)
        order = np.pad(kept[np.argsort(x[kept])], (0, -len(kept) % width), "edge")
        stretches = order.reshape(-1, width)
        extremes = np.stack([y[stretches].argmin(axis=1), y[stretches].argmax(axis=1)], axis=1)
        kept = np.unique(np.take_along_axis(stretches, extremes, axis=1))
    return {"x": x[kept].tolist(), "y": y[kept].tolist()}
