"""Units of distance, time, speed and load, and which of them each keyword is measured in."""

import re
from typing import Any, NamedTuple

from mtsp_gpu.errors import InputError

DISTANCE, LENGTH, SPEED, LOAD = "distance", "length", "speed", "load"
"""The dimensions. A route's length is a time if there is a speed, and otherwise a distance."""
DIMENSIONS = {
    "service": LENGTH,
    "max_length": LENGTH,
    "fixed_cost": LENGTH,
    "reload": LENGTH,
    "max_distance": DISTANCE,
    "speed": SPEED,
    "demand": LOAD,
    "capacity": LOAD,
    "window": LENGTH,
    "hours": LENGTH,
}
"""Every keyword that may have a unit. The first of a dimension to name a unit decides which unit
the others are converted to."""

SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0}
METRES = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3, "ft": 0.3048, "mi": 1609.344, "nmi": 1852.0}
KILOGRAMS = {"g": 1e-3, "kg": 1.0, "t": 1e3, "lb": 0.45359237}
LITRES = {"l": 1.0, "m3": 1e3}
_SPELLINGS = {
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
    "mm": "mm",
    "cm": "cm",
    "m": "m meter meters metre metres",
    "km": "km kms kilometer kilometers kilometre kilometres",
    "ft": "ft feet",
    "mi": "mi mile miles",
    "nmi": "nmi",
    "km/h": "kmh kph kmph",
    "mi/h": "mph",
    "m/s": "mps",
    "nmi/h": "kn kt kts knot knots",
}
_LOAD_SPELLINGS = {
    "g": "g gram grams",
    "kg": "kg kgs kilo kilos kilogram kilograms",
    "t": "t tonne tonnes",
    "lb": "lb lbs pound pounds",
    "l": "l litre litres liter liters",
    "m3": "m3 m³ cbm",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_LOAD_UNITS = {word: unit for unit, words in _LOAD_SPELLINGS.items() for word in words.split()}
_QUANTITY = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf)\s*([\w/ ]*)", re.I)


class Quantity(NamedTuple):
    """A number, or several, and their unit."""

    value: Any
    unit: str | None


def unit_in(text: str) -> str | None:
    """The unit of distance, time or speed in some words: ``"Speed (km/h)"`` gives ``"km/h"``."""
    found = [_UNITS[word] for word in re.findall(r"[^\W\d_]+", _spaced(text)) if word in _UNITS]
    if len(found) > 1 and found[-2] in METRES and found[-1] in SECONDS:
        return f"{found[-2]}/{found[-1]}"
    return found[-1] if found else None


def load_unit_in(text: str) -> str | None:
    """The unit of mass or volume in some words: ``"max_kg"`` gives ``"kg"``."""
    words = re.findall(r"[^\W_]+", _spaced(text))
    return next((_LOAD_UNITS[word] for word in reversed(words) if word in _LOAD_UNITS), None)


def _spaced(text: str) -> str:
    """In lower case, with the words of camelCase set apart."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:100]).lower()


def spelled(text: str) -> str | None:
    """The unit, if the text is one and nothing more: ``"miles per hour"`` gives ``"mi/h"``."""
    words = re.split(r"\s*/\s*|\s+per\s+", text.strip().lower())
    found = [_UNITS.get(word) or _LOAD_UNITS.get(word, "") for word in words]
    return "/".join(found) if all(found) else None


def quantity(name: str, text: str) -> Quantity:
    """Parse text such as ``"30km/h"``, ``"5 min"`` or ``"2.5"``."""
    match = _QUANTITY.fullmatch(text)
    if not match or (match[2] and not spelled(match[2])):
        raise InputError(
            f"{name} must be a number, perhaps with a unit such as km, mi, min, h, km/h or kg; "
            f"got {text[:40]!r}"
        )
    return Quantity(float(match[1]), spelled(match[2]))


def factor(unit: str | None, wanted: str | None) -> float | None:
    """What turns a number in one unit into a number in another. None if their kinds differ."""
    if not unit or not wanted:
        return None
    if "/" in unit and "/" in wanted:
        (distance, time), (to_distance, to_time) = unit.split("/", 1), wanted.split("/", 1)
        far, long = factor(distance, to_distance), factor(to_time, time)
        return far and long and far * long
    for sizes in (SECONDS, METRES, KILOGRAMS, LITRES):
        if unit in sizes and wanted in sizes:
            return sizes[unit] / sizes[wanted]
    return None


def fits(unit: str, dimension: str) -> bool:
    """Whether a quantity of that dimension can have that unit."""
    examples = {DISTANCE: "m", LENGTH: "m s", SPEED: "m/s", LOAD: "kg l"}[dimension]
    return any(factor(unit, example) for example in examples.split())
