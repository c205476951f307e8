import math

import pytest

from labgauss import InputError, units


@pytest.mark.parametrize(
    ("dimension", "typed", "value"),
    [
        (units.FREQUENCY, "40 GHz", 40e9),
        (units.FREQUENCY, "40GHz", 40e9),
        (units.FREQUENCY, "40\u00a0GHz", 40e9),
        (units.CHIRP, "-1.2e5 fs^2", -1.2e-25),
        (units.CHIRP, "−0.12 ps²", -1.2e-25),
        (units.CHIRP, "5 fs**2", 5e-30),
        (units.ANGLE, "90 deg", math.pi / 2),
        (units.ANGLE, "90°", math.pi / 2),
        (units.ANGLE, "5 mrad", 0.005),
        (units.TIME, "10 µs", 1e-5),
        (units.POWER, "100 mW", 20),
        (units.NUMBER, "2 %", 0.02),
        (units.OPTICAL_FREQUENCY, "800 nm", 2.354564459e15),
    ],
)
def test_quantities_are_read_as_people_type_them(dimension, typed, value):
    assert dimension.parse(typed) == pytest.approx(value, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("dimension", "typed", "value"),
    [
        (units.ANGULAR_FREQUENCY, "1 MHz", 2e6 * math.pi),
        (units.ANGULAR_FREQUENCY, "1 megahertz", 2e6 * math.pi),
        (units.ANGULAR_FREQUENCY, "0.003 rad/fs", 3e12),
        (units.FREQUENCY, "6.283185307179586 rad/s", 1),
        (units.STARK, "20 MHz/kV", 2e4 * 2 * math.pi),
    ],
)
def test_a_turn_is_two_pi_radians(dimension, typed, value):
    assert dimension.parse(typed) == pytest.approx(value)


@pytest.mark.parametrize(
    ("dimension", "typed", "cause"),
    [
        (units.FREQUENCY, 40, "no unit"),
        (units.FREQUENCY, "40 fs", "not in a unit of frequency"),
        (units.FREQUENCY, "1,5 GHz", "comma"),
        (units.FREQUENCY, "1 Hz**9**9**9", "not in a unit"),
        (units.ANGLE, "5 %", "not in a unit of angle"),
        (units.TIME, "nan s", "is no time"),
        (units.POWER, 0, "no unit"),
    ],
)
def test_a_missing_or_wrong_unit_is_named(dimension, typed, cause):
    with pytest.raises(InputError, match=cause):
        dimension.parse(typed)
