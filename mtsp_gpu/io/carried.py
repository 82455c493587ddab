"""What a saved solution's problem adds to today's, when its routes are checked or re-planned.

Today's file, fleet and flags always win. Only what they do not say is carried over, for today's
rows and salesmen, and with the units that it had.
"""

from collections.abc import Mapping, Sequence
from inspect import signature
from typing import Any

import numpy as np

from mtsp_gpu.analysis.replanning import rows_by_name
from mtsp_gpu.io import quantities, stored
from mtsp_gpu.io.positions import BASES, Position, is_added
from mtsp_gpu.io.reading import Origin, Reading
from mtsp_gpu.model import units
from mtsp_gpu.model.fleet import listed
from mtsp_gpu.model.metrics import METRICS
from mtsp_gpu.model.units import DIMENSIONS, LENGTH, Quantity
from mtsp_gpu.problem import COSMETIC, PER_ROW, PER_SALESMAN, Problem

_DEFAULTS = {name: own.default for name, own in signature(Problem).parameters.items()}


def carried_over(
    origin: Origin, saved: Problem, reading: Reading, overrides: Mapping[str, Any], salesmen: int
) -> dict[str, Any]:
    """The arguments that the saved problem adds to today's ``reading`` and ``overrides``."""
    today = {**reading.keywords, **overrides}
    added = _added_rows(saved, reading)
    rows = _rows_today(saved, reading, saved.size - len(added))
    earlier = _salesmen_today(saved, listed(today.get("salesman_names")), salesmen)
    said = _said_today(reading, overrides) | {"coords", "matrix", "salesmen"}
    unit_of, found = quantities.units_of(saved.keywords()), dict[str, Any]()
    for name, value in saved.keywords().items():
        if name in said or (name != "depot" and _is_default(name, value)):
            continue
        if name in reading.on_request:  # The rule was asked for then, and today's value wins.
            found[name] = "file"
            continue
        if name in PER_ROW:
            value = _per_row(origin, name, saved, rows, reading.rows)
        elif name == "details":
            value = {heading: _moved(texts, rows, reading.rows) for heading, texts in value.items()}
            value = value if _are_the_same_places(saved, reading, rows) else None
        elif name == "allowed":
            value = _allowed(origin, saved, rows, earlier)
        elif name == "salesman_names":
            value = names_for(value, salesmen)
        elif name in PER_SALESMAN and isinstance(value, tuple):
            value = _per_salesman(origin, name, value, earlier)
        if name in BASES:
            value = _bases(origin, name, value, saved, dict(enumerate(rows)) | added)
        if name == "speed" and reading.speed_factors:  # Today's factors are applied afresh.
            speeds = zip(saved.fleet.speed, reading.speed_factors, strict=False)
            value = float(
                np.median([speed / factor for speed, factor in speeds if factor] or value)
            )
        if not _is_default(name, value):
            found[name] = Quantity(value, unit_of[name]) if unit_of.get(name) else value
    if "capacity" in found and "demand" not in overrides and (unit := reading.units.get("demand")):
        origin.warn(
            f"its capacity has no unit, so it is taken to be in {unit}, as today's demand is"
        )
    if saved.speed is None or (today | found).get("speed") is None:
        found.pop("time_unit", None)
    if (saved.matrix is None) != (today.get("matrix") is None):
        found.pop("distance_unit", None)
    return found


def names_for(saved: Sequence[str], salesmen: int) -> list[str]:
    """The saved salesmen's names, cut or filled up to today's number."""
    return [*saved[:salesmen], *(f"Salesman {k}" for k in range(len(saved), salesmen))]


def with_saved_units(reading: Reading, saved: Problem) -> Reading:
    """Times that today's file gives without a unit are in the unit that they were in before."""
    if saved.speed is None or not saved.time_unit or reading.keywords.get("time_unit"):
        return reading
    if saved.distance_unit in units.SECONDS:
        return reading  # They were in the matrix's unit, as they are today.
    times = {name: saved.time_unit for name, own in DIMENSIONS.items() if own == LENGTH}
    return reading._replace(units=times | {name: own for name, own in reading.units.items() if own})


def changed_by_file(
    saved: Problem, problem: Problem, reading: Reading, overrides: Mapping[str, Any]
) -> list[str]:
    """The fields in which today's file sets a saved value aside, as far as they can be compared."""
    names = _said_today(reading, {}) - {*overrides, *COSMETIC, "coords", "matrix", "names"}
    if (saved.size, saved.names) != (problem.size, problem.names):
        names -= {*PER_ROW, *BASES, "allowed"}
    if saved.units != problem.units:
        names -= DIMENSIONS.keys()
    then, now = saved.keywords(), problem.keywords()
    return [
        own for own in now if own in names and stored.dumps(then[own]) != stored.dumps(now[own])
    ]


def _said_today(reading: Reading, overrides: Mapping[str, Any]) -> set[str]:
    """An empty column says that there is no such rule. A missing name or unit says nothing."""
    own = reading.keywords
    said = {name for name in own if own[name] is not None or name not in ("names", *COSMETIC)}
    if reading.loads:
        said.add("demand")
    if own.get("matrix") is not None:
        said.add("metric")
    if quantities.is_on_earth({**own, **overrides}):
        said.add("distance_unit")
    if reading.speed_factors and own.get("distance_unit") in units.SECONDS:
        said.add("speed")
    return said | overrides.keys()


def _is_default(name: str, value: Any) -> bool:
    return type(value) is type(_DEFAULTS[name]) and value == _DEFAULTS[name]


def _added_rows(saved: Problem, reading: Reading) -> dict[int, Position | str]:
    """The saved problem's last rows that came from no file: a centroid, or positions."""
    coords, found = reading.keywords.get("coords"), dict[int, Position | str]()
    if saved.coords is None or coords is None or np.shape(coords)[1:] != saved.coords.shape[1:]:
        return found
    names, row = reading.keywords.get("names") or (), saved.size - 1
    while row > 0 and row in saved.bases and saved.name(row) not in names:
        if row < reading.rows and np.array_equal(coords[row], saved.coords[row]):
            break
        centroid = METRICS[saved.metric].centroid(saved.coords[:row])
        if saved.depot == row == saved.size - 1 and np.allclose(centroid, saved.coords[row], 1e-12):
            found[row] = "centroid"
        elif is_added(saved.name(row)) if saved.names else row >= reading.rows:
            name = saved.names[row] if saved.names else f"start of {row}"
            found[row] = Position(tuple(saved.coords[row].tolist()), name, saved.distance_unit)
        else:
            break
        row -= 1
    return found


def _rows_today(saved: Problem, reading: Reading, count: int) -> list[int | None]:
    """Where each of the first ``count`` saved rows is in today's file. None if it is gone."""
    moved = rows_by_name(saved.names and saved.names[:count], reading.keywords.get("names"))
    return moved or [row if row < reading.rows else None for row in range(count)]


def _salesmen_today(saved: Problem, names: list[Any] | None, count: int) -> list[int | None]:
    """For each of today's salesmen, his saved number: by name, or else in order. None if new."""
    numbers = {name: number for number, name in enumerate(saved.salesman_names or ())}
    if names and len(numbers) == saved.salesmen and numbers.keys() & set(map(str, names)):
        return [numbers.get(str(name)) for name in names]
    return [number if number < saved.salesmen else None for number in range(count)]


def _are_the_same_places(saved: Problem, reading: Reading, rows: Sequence[int | None]) -> bool:
    """Whether rows are matched surely enough to hand an address from one to the other."""
    names = listed(reading.keywords.get("names"))
    return bool(names and saved.names) and all(
        new is None or saved.name(old) == (names or ())[new] for old, new in enumerate(rows)
    )


def _moved(values: Sequence[Any], rows: Sequence[int | None], count: int) -> list[Any]:
    """The saved rows' values at today's rows, with None for those that are new."""
    earlier = {new: old for old, new in enumerate(rows)}
    return [values[earlier[row]] if row in earlier else None for row in range(count)]


def _per_row(
    origin: Origin, name: str, saved: Problem, rows: Sequence[int | None], count: int
) -> Any:
    values, earlier = getattr(saved, name), {new: old for old, new in enumerate(rows)}
    new_rows = [row for row in range(count) if row not in earlier]
    is_amount = isinstance(values, np.ndarray)
    if is_amount and np.ptp(values[saved.stops]) == 0 and (new_rows or np.ptp(values) == 0):
        return float(values[saved.stops[0]])
    if name == "names" and len(rows) != count:
        return None
    if new_rows:
        origin.warn(f"it has no {name} for today's new rows, such as row {new_rows[0]}")
    found = _moved(values, rows, count)
    return np.array([value or 0.0 for value in found]) if is_amount else found


def _allowed(
    origin: Origin, saved: Problem, rows: Sequence[int | None], earlier: Sequence[int | None]
) -> dict[int, list[int]]:
    assert saved.allowed is not None
    found, freed = {}, []
    for old in np.flatnonzero(~saved.allowed.all(axis=0)[: len(rows)]).tolist():
        own = [k for k, then in enumerate(earlier) if then is not None and saved.allowed[then, old]]
        if (row := rows[old]) is not None and own:
            found[row] = own
        elif row is not None and old not in saved.bases:
            freed.append(saved.name(old))
    if freed:
        origin.warn(
            f"those who were allowed to serve {', '.join(freed[:5])} are gone, so anyone may"
        )
    return found


def _per_salesman(
    origin: Origin, name: str, values: tuple[Any, ...], earlier: Sequence[int | None]
) -> list[Any]:
    if None in earlier and len(set(values)) > 1:
        origin.warn(f"it has no {name} for a new salesman, who gets that of its last one")
    return [values[-1 if own is None else own] for own in earlier]


def _bases(origin: Origin, name: str, value: Any, saved: Problem, today: Mapping[int, Any]) -> Any:
    """Today's rows for a depot or an end. If one of them is gone, the default applies."""
    rows = listed(value) or [value]
    if gone := [row for row in rows if row is not None and today[row] is None]:
        origin.warn(f"its {name} {saved.name(gone[0])} is not in today's file, so it is not used")
        return _DEFAULTS[name]
    found = [None if row is None else today[row] for row in rows]
    return found if len(found) > 1 else found[0]
