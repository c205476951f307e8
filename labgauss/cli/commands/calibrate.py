"""`labgauss calibrate`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from labgauss.cli import options
from labgauss.cli.output import print_json, print_table, printable, progress_bar, warn
from labgauss.cli.results import INCONCLUSIVE, INTERRUPTED
from labgauss.errors import InputError, RunInterrupted

if TYPE_CHECKING:
    from labgauss.api.calibration import CalibrationResult
    from labgauss.api.sitting import Progress
    from labgauss.units import Dimension

CONTEXT = options.NEGATIVE_NUMBERS


def command(
    number: Annotated[
        str | None,
        typer.Argument(metavar="[N]", help="The working point: the largest number to factor."),
    ] = None,
    scheme: options.OptionalScheme = None,
    bench: options.Bench = None,
    overrides: options.Set = None,
    seed: options.Seed = None,
    out: options.Out = None,
    emulate: options.Emulate = False,
    resume: Annotated[
        Path | None, typer.Option(metavar="RUN", help="Go on with a calibration that was stopped.")
    ] = None,
    as_json: options.Json = False,
) -> int:
    """Measure how far a bench is off, and write its calibration file."""
    from labgauss.api.calibration import calibrate, resume_calibration

    if resume and (number or scheme or overrides or out or emulate or seed is not None):
        raise InputError("--resume takes its settings from the run. Give only --bench or --json.")
    try:
        with progress_bar("calibrating") as advance:

            def watch(progress: "Progress") -> None:
                advance(progress.done, progress.total)

            if resume:
                result = resume_calibration(resume, bench=bench, progress=watch)
            else:
                result = calibrate(
                    number,
                    "pulse-train" if scheme is None else scheme,
                    bench=bench,
                    set=options.assignments(overrides),
                    seed=seed,
                    out=out,
                    emulate=emulate,
                    progress=watch,
                )
    except RunInterrupted as stop:
        again = f'labgauss calibrate --resume "{stop.run}"'
        print(f"Stopped, with the bench safe. Go on with: {again}", file=sys.stderr)
        if as_json:
            print_json({"run": str(stop.run), "state": "interrupted"})
        return INTERRUPTED
    if as_json:
        print_json(result.to_dict())
    else:
        _show(result)
    return INCONCLUSIVE if result.reason else 0


def _with_error(dimension: "Dimension", value: float, stderr: float | None) -> str:
    from labgauss.report.page import with_error

    fitting = (pair for pair in dimension.shown if abs(value) >= pair[1])
    unit, size = next(fitting, dimension.shown[-1])
    return f"{with_error(value / size, stderr / size)} {unit}" if stderr else ""


def _show(result: "CalibrationResult") -> None:
    from labgauss.units import NUMBER

    rows = [
        (
            setting.value,
            _with_error(NUMBER, each.scale, each.scale_stderr),
            _with_error(setting.difference, each.offset, each.offset_stderr),
        )
        for setting, each in result.corrections.items()
    ]
    if rows:
        print_table(("setting", "scale", "offset"), rows)
        print(f"\nCalibrated at N = {result.number}" + "   (simulated)" * result.simulated)
    else:
        print("Inconclusive: no calibration was written.")
    for label, text in (
        ("Why", result.reason),
        ("Run", result.run),
        ("Written", result.file),
        ("Backup", result.backup),
        ("To use it, add at the top of the bench file", result.line),
    ):
        if text:
            print(printable(f"{label}: {text}"))
    sys.stdout.flush()
    warn(result.warnings)
