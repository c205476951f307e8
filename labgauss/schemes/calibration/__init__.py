"""Protocols that measure a bench's corrections from the fluorescence alone."""

from collections.abc import Callable, Mapping

from labgauss.instruments.settings import System
from labgauss.schemes.calibration.floquet import FloquetProcedure
from labgauss.schemes.calibration.ladder import LadderProcedure
from labgauss.schemes.calibration.procedure import Procedure
from labgauss.schemes.calibration.pulse_train import TrainProcedure
from labgauss.schemes.setup import Setup

PROCEDURES: Mapping[System, Callable[[Setup], Procedure]] = {
    System.LADDER: LadderProcedure,
    System.FLOQUET: FloquetProcedure,
    System.PULSE_TRAIN: TrainProcedure,
}
