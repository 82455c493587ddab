"""A column of amounts, of stops or of a fleet. Its heading and its cells may name units."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mtsp_gpu.io.tabular import numbers
from mtsp_gpu.io.tabular.grid import Grid
from mtsp_gpu.model import units
from mtsp_gpu.model.units import DIMENSIONS, LOAD, SECONDS
from mtsp_gpu.support.arrays import Floats


class Amounts(NamedTuple):
    """A column with its units taken off. The numbers are still text, so that they can be parsed
    together with others that settle the decimal mark."""

    numbers: list[str]
    factors: Floats
    """For each cell, what brings its number into ``unit``."""
    unit: str | None


def unit_of_column(title: str, role: str) -> str | None:
    if DIMENSIONS.get(role) == LOAD:
        return units.load_unit_in(title)
    unit = units.unit_in(title) or units.load_unit_in(title) if role in DIMENSIONS else None
    return unit if _suits(unit, role) or role != "service" else None


def _suits(unit: str | None, role: str) -> bool:
    """A stop's service is a time, although it is added to distances where there is no speed."""
    if role == "service":
        return unit in SECONDS
    return bool(unit and role in DIMENSIONS and units.fits(unit, DIMENSIONS[role]))


def _with_unit(cell: str, role: str, decimal: str | None = None) -> tuple[str, str] | None:
    """The number and the unit of a cell such as ``1,5 t`` or ``0:05:00``, if they suit the role."""
    if (seconds := numbers.seconds(cell)) is not None:
        return (numbers.unambiguous(seconds, decimal), "s") if _suits("s", role) else None
    parts = re.fullmatch(r"(.*?\d)\s*([^\W\d].*)", cell[:100])
    unit = units.spelled(parts[2]) if parts and numbers.is_number(parts[1]) else None
    return (parts[1], unit) if parts and unit and _suits(unit, role) else None


def is_amount(cell: str, role: str) -> bool:
    return numbers.is_number(cell) or bool(_with_unit(cell, role))


def amounts_in(body: Grid, cells: Sequence[str], title: str, role: str) -> Amounts:
    """An empty cell is 0. A number alone is in the heading's unit, or else in the first cell's."""
    source, unit = body.source, unit_of_column(title, role)
    distinct = dict.fromkeys(cells)
    named = {
        cell: own for cell in distinct if (own := _with_unit(cell, role, source.hints.decimal))
    }
    if not named:
        return Amounts([cell or "0" for cell in cells], np.ones(len(cells)), unit)
    has_bare_numbers = any(numbers.value_of(cell) for cell in distinct if cell not in named)
    if not (unit and has_bare_numbers):
        first, (_, unit) = next(iter(named.items()))
        if ":" in first:
            source.warn("its durations are counted in seconds")
        elif has_bare_numbers:
            source.warn(f"in column {title}, a number alone is taken to be in {unit}")
    parts = [named.get(cell, (cell or "0", unit)) for cell in cells]
    factors = {own: units.factor(own, unit) for _, own in named.values()} | {unit: 1.0}
    if other := next((own for own, size in factors.items() if size is None), None):
        raise source.error(f"{role} mixes {unit} and {other}", column=title)
    return Amounts([text for text, _ in parts], np.array([factors[own] for _, own in parts]), unit)
