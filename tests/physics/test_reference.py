import json
import math
from pathlib import Path

import numpy as np
import pytest

from labgauss.physics.floquet import Floquet
from labgauss.physics.ladder import Ladder
from labgauss.physics.pulse_train import Train, pulse_indices, pulse_phases
from labgauss.physics.solvers import chirped_population, ideal_train_population, train_population

CASES = json.loads((Path(__file__).parents[1] / "data" / "populations.json").read_text("utf-8"))
TOLERANCES = {"weak-field": 1e-7, "exact": 1e-6}


def each_case(keep):
    cases = [case for case in CASES if keep(case)]
    names = [f"{case['scheme']}, {case['solver']}, {case['about']}" for case in cases]
    return pytest.mark.parametrize("case", cases, ids=names)


def assert_matches(populations, case):
    tolerance = TOLERANCES[case["solver"]] * max(case["population"])
    np.testing.assert_allclose(populations, case["population"], rtol=0, atol=tolerance)


def chirped_setup(case, spacing):
    number, given = case["number"], case["set"]
    width, drive = given["width"] * spacing, given["drive"] * spacing
    if case["scheme"] == "ladder":
        detuning = number / 2 * spacing
        system = Ladder(detuning, spacing, given["below"], given["above"], width, drive)
    else:
        detuning = number * spacing
        system = Floquet(detuning, spacing, width, given["kappa"], given["phase"], drive)
    return system, math.pi * np.array(case["xi"]) / (detuning * spacing)


@pytest.mark.parametrize("spacing", [1, 6e12], ids=["reduced", "SI"])
@each_case(lambda case: case["scheme"] != "pulse-train")
def test_chirped_populations_match_the_reference(case, spacing):
    assert_matches(chirped_population(*chirped_setup(case, spacing), case["solver"]), case)


@each_case(lambda case: case["scheme"] != "pulse-train" and case["solver"] == "weak-field")
def test_reference_points_keep_their_values_within_a_dense_scan(case):
    system, chirp = chirped_setup(case, 1)
    dense = np.concatenate([chirp, np.linspace(chirp.min(), chirp.max(), 20_000)])
    assert_matches(chirped_population(system, dense)[: len(chirp)], case)


@each_case(lambda case: case["scheme"] == "pulse-train")
def test_ideal_trains_match_the_reference(case):
    indices, area = pulse_indices(case["set"]["pulses"]), case["set"]["drive"]
    populations = ideal_train_population(case["number"], case["xi"], indices, area, case["solver"])
    assert_matches(populations, case)


@each_case(lambda case: case["scheme"] == "pulse-train" and case["number"] == 1911)
def test_trains_built_from_physical_settings_match_the_reference(case):
    indices, period = pulse_indices(case["set"]["pulses"]), 1e-5
    detuning = math.tau * case["number"] / period
    sweeps = [2 * detuning / xi / period for xi in case["xi"]]
    phases = [pulse_phases(indices * period, detuning, sweep) for sweep in sweeps]
    trains = [Train(indices, theta, case["set"]["drive"]) for theta in phases]
    assert_matches([train_population(train, case["solver"]) for train in trains], case)
