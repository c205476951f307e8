"""Calibrating a bench: an ordinary run, whose result is a calibration file."""

import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any, Literal

from labgauss.api.experiment import PathLike
from labgauss.api.preparation import Experiment, prepared
from labgauss.api.request import DEFAULT_SCHEME, Request, chosen_seed, run_number
from labgauss.api.resumption import reprepared
from labgauss.api.sitting import Watcher, begun, fill, holding_bench
from labgauss.engine.control import Control
from labgauss.engine.locks import holding_run
from labgauss.engine.recorder import check_vacant, write_json
from labgauss.errors import InputError, StorageError
from labgauss.instruments.bench_file import BenchFile
from labgauss.instruments.calibration import Calibration, Correction
from labgauss.instruments.settings import Setting, System
from labgauss.instruments.steps import Step, Steps
from labgauss.instruments.toml_files import read_text
from labgauss.scans.atomic import replace_file
from labgauss.scans.runs import RESULT, StoredRun
from labgauss.schemes import find_scheme
from labgauss.schemes.calibration import PROCEDURES
from labgauss.schemes.calibration.survey import Survey
from labgauss.schemes.planning import Plan, make_plan
from labgauss.schemes.scheme import Overrides

_OWN_COPY = "calibration.toml"  # in the run folder
_USUAL_NUMBERS = {System.LADDER: 15, System.FLOQUET: 21, System.PULSE_TRAIN: 105}
_SIMULATED_TRAIN = 1911  # where the detuning is built to suit, and so does not hold N down


@dataclass(frozen=True)
class CalibrationResult:
    """What a calibration found, and where it was written."""

    number: int
    """The working point."""
    scheme: str
    status: Literal["calibrated", "inconclusive"]
    reason: str | None
    """Why it is inconclusive. Nothing is written then."""
    corrections: Mapping[Setting, Correction]
    """By the setting's name. Offsets are in SI units, or in dB for the power."""
    chi_square: float | None
    """Per point."""
    file: str | None
    backup: str | None
    """Where the file's previous text is kept."""
    line: str | None
    """What to add at the top of the bench file, if that names no calibration."""
    simulated: bool
    run: str
    shots: int
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        """The fields, ready for JSON."""
        corrections = {
            setting.value: asdict(each) | {"unit": setting.difference.unit}
            for setting, each in self.corrections.items()
        }
        return asdict(self) | {"corrections": corrections}


class _Calibrating(Experiment):
    """An experiment that measures the bench. Only its limits can make it infeasible."""

    @cached_property
    def survey(self) -> Survey:
        return Survey(self.setup, PROCEDURES[self.setup.scheme.system](self.setup))

    def protocol(self) -> Steps:
        return self.survey.protocol()

    @cached_property
    def steps(self) -> list[Step]:
        return self.survey.foreseen()

    @cached_property
    def plan(self) -> Plan:
        plan = make_plan(self.request.number, self.setup, self.steps)
        return replace(plan, feasible=True, reasons=[], warnings=[], largest_number=None)


def calibrate(
    number: int | str | None = None,
    scheme: str = DEFAULT_SCHEME,
    *,
    bench: PathLike | None = None,
    set: Overrides | None = None,
    seed: int | None = None,
    out: PathLike | None = None,
    runs: PathLike = "runs",
    emulate: bool = False,
    control: Control | None = None,
    progress: Watcher | None = None,
) -> CalibrationResult:
    """Measure the corrections for a scheme's system, and write the bench's calibration file.

    `number` sets only the working point: choose the largest that the bench is to factor. The
    run is stored, and can be stopped, as one of `factor`.
    """
    file = BenchFile.load(bench, calibrated=False)
    if number is None:
        system = find_scheme(scheme).system
        free = system is System.PULSE_TRAIN and file.sample.detuning is None
        number = _SIMULATED_TRAIN if free else _USUAL_NUMBERS[system]
    request = Request(
        run_number(number, scheme), scheme, set or {}, emulate=emulate, calibrate=True
    )
    if out is not None:
        check_vacant(Path(out))
    if target := _target(file):
        _previous(target)  # a file that cannot be updated is better refused before the run
    with prepared(request, file, chosen_seed(seed)) as ordinary:
        experiment = _Calibrating(**vars(ordinary))
        with begun(experiment, out, runs) as run:
            return _complete(experiment, run, control, progress)


def resume_calibration(
    run: PathLike,
    *,
    bench: PathLike | None = None,
    control: Control | None = None,
    progress: Watcher | None = None,
) -> CalibrationResult:
    """Go on with a calibration that was stopped or killed. `bench` is as for `resume`."""
    stored = StoredRun.open(run)
    if not stored.is_calibration:
        raise InputError(f"{run} is no calibration. Go on with it by labgauss.resume.")
    with holding_run(stored.folder):
        stored = StoredRun.open(run)
        if stored.result:  # to write it again could undo a later calibration
            raise InputError(f"{run} is finished. Its result is in {stored.folder / RESULT}.")
        with reprepared(stored, bench) as ordinary, holding_bench(ordinary):
            return _complete(_Calibrating(**vars(ordinary)), stored, control, progress)


def _complete(
    experiment: _Calibrating, run: StoredRun, control: Control | None, progress: Watcher | None
) -> CalibrationResult:
    fill(experiment, run, 0.0, control, progress)
    run, outcome = StoredRun.open(run.folder), experiment.survey.outcome
    result = CalibrationResult(
        number=experiment.request.number,
        scheme=experiment.request.scheme,
        status="inconclusive" if outcome.doubt else "calibrated",
        reason=outcome.doubt,
        corrections=outcome.corrections,
        chi_square=outcome.chi_square,
        file=None,
        backup=None,
        line=None,
        simulated=experiment.bench.simulated,
        run=str(run.folder),
        shots=sum(reading.shots for reading in run.points.readings),
        warnings=[*outcome.warnings, *run.metadata["warnings"]],
    )
    if not outcome.doubt:
        result = _written(result, experiment.file)
    write_json(run.folder / RESULT, result.to_dict())
    return result


def _target(file: BenchFile) -> Path | None:
    """The file that the bench file names, or else one beside it."""
    beside = file.path and file.path.with_name(f"{file.path.stem}-calibration.toml")
    return file.calibration_path or beside


def _previous(target: Path) -> Calibration:
    if not (target.parent.is_dir() and os.access(target.parent, os.W_OK)):
        raise InputError(
            f"cannot write the calibration {target}: its folder is missing or read-only. "
            "Name another with the bench file's key calibration."
        )
    if not target.exists():
        return Calibration()
    return Calibration.parse(read_text(target, "calibration file"), target.name)


def _written(result: CalibrationResult, file: BenchFile) -> CalibrationResult:
    """Store the corrections with the run, then in the bench's file. The two worlds never mix."""
    found, own = (
        Calibration(result.corrections, None, result.simulated),
        Path(result.run, _OWN_COPY),
    )
    replace_file(own, found.to_toml())
    target = _target(file)
    if target is None:
        return replace(result, file=str(own), line=_line(own.resolve().as_posix()))
    previous = _previous(target)
    real = previous.simulated is False or not (previous.simulated or file.wholly_simulated)
    if result.simulated and real and previous.corrections:
        note = f"{target.name} belongs to a real bench, so this simulated run left it alone."
        return replace(result, file=str(own), warnings=[*result.warnings, note])
    kept = {} if previous.simulated and not result.simulated else previous.corrections
    try:
        backup = None if previous.text is None else _backed_up(target, previous.text)
        replace_file(
            target.resolve(), replace(found, corrections={**kept, **found.corrections}).to_toml()
        )
    except StorageError as error:
        raise StorageError(f"{error} The corrections are in {own}.") from error
    line = None if file.calibration_path else _line(target.name)
    return replace(result, file=str(target), backup=backup, line=line)


def _backed_up(target: Path, text: str) -> str:
    names = (target.with_name(f"{target.name}.{index}.bak") for index in count(1))
    backup = next(name for name in names if not name.exists())
    replace_file(backup, text)
    return str(backup)


def _line(path: str) -> str:
    return f"calibration = {json.dumps(path, ensure_ascii=False)}"
