import cmath
import math
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.special import wofz

from labgauss.physics import floquet, ladder, sums
from labgauss.physics.floquet import Floquet
from labgauss.physics.ladder import Ladder
from labgauss.physics.pulse_train import pulse_indices

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=25)
seeds = st.integers(0, 2**32)
patterns = st.sets(st.integers(-(2**24) + 1, 2**24 - 1), min_size=1, max_size=20).map(sorted)


def plain_reciprocal_sum(number, trial, indices):
    turns = [n * n * number / Fraction(trial) % 1 for n in indices]
    return sum(cmath.exp(-2j * math.pi * float(turn)) for turn in turns) / len(indices)


def plain_floquet_sum(system, chirp):
    detunings, weights = floquet.sidebands(system)
    return np.exp(0.5j * np.outer(chirp, detunings**2)) @ weights


@seeded
@given(seeds, st.integers(50, 400), st.floats(0, 5))
@example(0, 400, 5.0)  # too wide for one grid
def test_many_points_of_a_phase_sum_equal_the_direct_sum(seed, terms, decades):
    random = np.random.default_rng(seed)
    weights = random.normal(size=terms) + 1j * random.normal(size=terms)
    rates = random.uniform(-1, 3, terms) * 10**decades
    x = np.concatenate([random.normal(size=3000) / 100, random.uniform(-5, 20, 40)])
    expected = np.exp(1j * np.outer(x[::19], rates)) @ weights
    error = np.abs(sums.phase_sum(weights, rates, x)[::19] - expected).max()
    assert error < 1e-9 * np.abs(weights).sum()


def test_a_point_repeated_many_times_has_one_value():
    weights, rates = np.ones(100, complex), np.arange(100.0)
    total = sums.phase_sum(weights, rates, np.full(5000, 0.3))
    np.testing.assert_allclose(total, (1 - cmath.exp(30j)) / (1 - cmath.exp(0.3j)), rtol=1e-9)


@seeded
@given(st.integers(2, 150), st.floats(-3, 3), st.sampled_from([0, 1e-9, 0.5]))
def test_integer_trials_and_their_near_misses_equal_the_direct_sum(number, phase, miss):
    system = Floquet(number * 3e11, 3e11, 0.8 * number * 3e11, 1e5, phase, 1e9)
    chirp = (np.arange(-5 * number, 5 * number, 7) + miss) * math.pi / number / 9e22
    expected = plain_floquet_sum(system, chirp)
    error = np.abs(floquet.amplitude(system, chirp) - expected).max()
    assert error < 1e-9 * np.linalg.norm(floquet.sidebands(system)[1])


@seeded
@given(st.floats(-40, 80), st.integers(0, 60), st.integers(0, 60), st.floats(-0.5, 2.7))
@example(7.0, 11, 11, 1.7)  # one level lies at exactly zero
def test_many_points_of_a_ladder_equal_the_faddeeva_sum(offset, below, above, decades):
    system = Ladder(offset, 1.0, below, above, 10**decades, 0.1)
    chirp = np.sinh(np.linspace(-12, 12, 5001)) / 2e4
    root = np.sqrt(1 - 1j * system.bandwidth**2 * chirp[::25])
    total = wofz(-np.outer(root, system.levels / system.bandwidth)).sum(axis=1)
    expected = -math.pi * (0.1 / system.bandwidth) ** 2 * total
    error = np.abs(ladder.amplitude(system, chirp)[::25] - expected).max()
    assert error < 1e-9 * np.abs(expected).max()


@pytest.mark.parametrize("kappa", [4e7 + 0.25, 1e8 + 0.75, 3e10 + 0.5])
def test_sidebands_of_a_huge_modulation_obey_the_bessel_recurrence(kappa):
    detunings, weights = floquet.sidebands(Floquet(0, 1, 1500, kappa, 0, 1500 / math.tau**0.5))
    bessel = (weights.real * np.exp((detunings / 1500) ** 2 / 2))[detunings <= 0]
    # Hankel's expansion, with the phase left to the exact range reduction of the sine.
    cosine, sine, size = math.cos(kappa), math.sin(kappa), (math.pi * kappa) ** -0.5
    expected = [size * (cosine + sine), size * (sine - cosine)]
    for order in range(1, len(bessel) - 1):
        expected.append(2 * order / kappa * expected[-1] - expected[-2])
    np.testing.assert_allclose(bessel, expected, rtol=0, atol=2e-7 * size)


@pytest.mark.parametrize("compiled_from", [0, math.inf], ids=["compiled", "plain"])
@seeded
@given(
    st.one_of(st.integers(2, 2**64), st.integers(2**64, 2**200)),
    st.lists(st.one_of(st.integers(1, 1000), st.integers(1, 2**63 - 1)), min_size=1, max_size=5),
    patterns,
)
@example(2**63 - 1, [2**63 - 2, 2**63 - 1, 2**62 - 1, 3], [-(2**24) + 1, 0, 5, 2**24 - 1])
@example(2**63 - 1, [2**62 - 57, 2**32 + 15], [-(2**30), 3])
def test_reciprocal_sums_equal_exact_fractions(compiled_from, number, trials, indices):
    expected = [plain_reciprocal_sum(number, trial, indices) for trial in trials]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sums, "_COMPILED_TERMS", compiled_from)
        total = sums.reciprocal_sum(number, np.array(trials), np.array(indices))
    np.testing.assert_allclose(total, expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize("form", [list, np.array])
@pytest.mark.parametrize("trials", [[2.5, -7.0, 0.1, 1e-30, 3e40], [-7, 2**70 + 1], [3.0], []])
def test_trials_may_be_fractional_negative_or_huge(trials, form):
    indices = pulse_indices(9)
    expected = [plain_reciprocal_sum(3**50, trial, indices.tolist()) for trial in trials]
    np.testing.assert_allclose(sums.reciprocal_sum(3**50, form(trials), indices), expected, 1e-12)


def test_a_long_scan_reaches_the_full_signal_at_the_divisors_alone():
    trials = np.arange(1, 120_000)
    total = sums.reciprocal_sum(11003 * 11027 * 11047, trials, pulse_indices(201))
    assert trials[np.abs(total) > 1 - 1e-12].tolist() == [1, 11003, 11027, 11047]


def test_turns_are_reduced_before_they_are_rounded():
    turns = sums.reciprocal_turns(10**30 + 1, 8, np.array([-1, 0, 2, 3]))
    assert turns.tolist() == [1 / 8, 0, 4 / 8, 1 / 8]


@seeded
@given(st.integers(2, 30_000), st.sampled_from([3, 7, 21, 61]))
@example(20_011, 61)
@example(4, 21)
def test_the_highest_ghost_is_the_highest_of_all_residues(trial, pulses):
    turns = np.outer(np.arange(1, trial // 2 + 1), np.arange(1, pulses // 2 + 1) ** 2) % trial
    total = (1 + 2 * np.exp(2j * np.pi * turns / trial).sum(axis=1)) / pulses
    expected = np.abs(total).max() ** 2
    assert sums.highest_ghost(trial, pulse_indices(pulses)) == pytest.approx(expected, abs=1e-12)


def test_small_jobs_load_no_heavy_library():
    script = """
import sys
import numpy as np
from labgauss.physics import solvers
solvers.ideal_train_population(1911, np.arange(1, 45), np.arange(-10, 11), 0.1)
print(*{"scipy"} & set(sys.modules))
solvers.chirped_population(solvers.Floquet(21, 1, 12, 629, 1, 1), np.linspace(0, 1, 200))
solvers.chirped_population(solvers.Ladder(7.5, 1, 11, 11, 50, 1), np.linspace(-1, 0, 2000))
print(*{"numba", "finufft"} & set(sys.modules))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert done.stdout.split() == []
