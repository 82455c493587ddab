"""The sizes of units, against relations that define them, and how units are spelled."""

import pytest

from mtsp_gpu import InputError
from mtsp_gpu.model import units


@pytest.mark.parametrize(
    ("unit", "size", "wanted"),
    [
        ("h", 60, "min"),
        ("min", 60, "s"),
        ("km", 1000, "m"),
        ("m", 100, "cm"),
        ("cm", 10, "mm"),
        ("ft", 12 * 25.4, "mm"),
        ("mi", 5280, "ft"),
        ("nmi", 1852, "m"),
        ("t", 1000, "kg"),
        ("kg", 1000, "g"),
        ("lb", 453.59237, "g"),
        ("m3", 1000, "l"),
        ("m/s", 3.6, "km/h"),
        ("mi/min", 88, "ft/s"),
    ],
)
def test_sizes(unit, size, wanted):
    assert units.factor(unit, wanted) == pytest.approx(size, rel=1e-12)


@pytest.mark.parametrize("pair", [("m", "s"), ("kg", "l"), ("m/s", "m"), ("m", "m/s"), (None, "m")])
def test_units_of_different_kinds_have_no_factor(pair):
    assert units.factor(*pair) is None


@pytest.mark.parametrize(
    ("text", "expected"),
    [("2.5", (2.5, None)), ("5 min", (5, "min")), ("3 miles per hour", (3, "mi/h"))],
)
def test_quantities(text, expected):
    assert units.quantity("speed", text) == expected


@pytest.mark.parametrize("text", ["fast", "3 furlongs", "3 km/fortnight"])
def test_an_unknown_unit_is_refused(text):
    with pytest.raises(InputError, match="speed must be a number"):
        units.quantity("speed", text)


@pytest.mark.parametrize(
    ("heading", "unit"),
    [("Speed (km/h)", "km/h"), ("maxKm", "km"), ("min distance (km)", "km"), ("min hours", "h")],
)
def test_the_unit_in_a_heading(heading, unit):
    assert units.unit_in(heading) == unit
