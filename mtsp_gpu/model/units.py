"""Units of distance and time, where a file or a flag names them."""

import re
from typing import Any, NamedTuple

from mtsp_gpu.errors import InputError

SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0}
METRES = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3, "ft": 0.3048, "mi": 1609.344, "nmi": 1852.0}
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
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_QUANTITY = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf)\s*([a-z/ ]*)", re.I)


class Quantity(NamedTuple):
    """A number, or an array of them, and its unit."""

    value: Any
    unit: str | None


def unit_in(text: str) -> str | None:
    """The unit that some words name: ``"Speed (km/h)"`` gives ``"km/h"``."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:100]).lower()
    found = [_UNITS[word] for word in re.findall(r"[^\W\d_]+", spaced) if word in _UNITS]
    if len(found) > 1 and found[-2] in METRES and found[-1] in SECONDS:
        return f"{found[-2]}/{found[-1]}"
    return found[-1] if found else None


def quantity(name: str, text: str) -> Quantity:
    """From such as ``"30km/h"``, ``"5 min"`` or ``"2.5"``."""
    match = _QUANTITY.fullmatch(text)
    words = re.split(r"\s*/\s*|\s+per\s+", match[2].strip().lower()) if match else []
    if not match or (words != [""] and not all(word in _UNITS for word in words)):
        raise InputError(
            f"{name} must be a number, perhaps with a unit such as km, mi, min, h or km/h; "
            f"got {text[:40]!r}"
        )
    return Quantity(float(match[1]), "/".join(_UNITS[word] for word in words if word) or None)


def factor(unit: str | None, wanted: str | None) -> float | None:
    """What a number in the one unit is multiplied by to be in the other, if they are of a kind."""
    for sizes in (SECONDS, METRES):
        if unit and wanted and unit in sizes and wanted in sizes:
            return sizes[unit] / sizes[wanted]
    return None
