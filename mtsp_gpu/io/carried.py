"""What a saved solution's problem adds to today's, when its routes are checked or re-planned.

Today's file, fleet and flags always win. Only what they do not say is carried over, for today's
rows and salesmen, and with the units that it had.
"""

import warnings
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from inspect import signature
from typing import Any

import numpy as np

from mtsp_gpu.analysis.replanning import rows_by_name
from mtsp_gpu.errors import InputError
from mtsp_gpu.io import quantities, stored
from mtsp_gpu.io.positions import BASES, Position
from mtsp_gpu.io.reading import Origin, Reading
from mtsp_gpu.model import clock, units
from mtsp_gpu.model.fleet import listed
from mtsp_gpu.model.metrics import METRICS
from mtsp_gpu.model.units import DIMENSIONS, LENGTH, Quantity
from mtsp_gpu.problem import COSMETIC, PER_ROW, PER_SALESMAN, Problem
from mtsp_gpu.rules.windows.spans import ALWAYS

_DEFAULTS = {name: own.default for name, own in signature(Problem).parameters.items()}
_BLANKS = {"prize": np.inf, "window": ALWAYS}
"""What a new stop gets, where that is not 0: it must be served, and at any time."""


def carried_over(
    origin: Origin, saved: Problem, reading: Reading, overrides: Mapping[str, Any], salesmen: int
) -> dict[str, Any]:
    """The arguments that the saved problem adds to today's ``reading`` and ``overrides``."""
    today = {**reading.keywords, **overrides}
    added = _added_rows(saved, reading)
    rows = _rows_today(saved, reading, saved.size - len(added))
    earlier = _salesmen_today(saved, listed(today.get("salesman_names")), salesmen)
    said = _said_today(reading, overrides) | {"coords", "matrix", "salesmen"}
    renewed = {
        name
        for name, offer in reading.offers.items()
        if name not in said and (offer.is_asked or _came_from_a_file(name, saved))
    }
    said |= _brought_by_offers(renewed, reading)
    unit_of, found = quantities.units_of(saved.keywords()), dict[str, Any]()
    for name, value in saved.keywords().items():
        if name in said or (name != "depot" and _is_default(name, value)):
            continue
        if name in renewed:
            found[name] = "file"  # The rule was asked for then, and today's value wins.
            continue
        if name in PER_ROW:
            value = _per_row(origin, name, saved, rows, reading.rows)
            if name == "window":  # The depots and the ends come before it, so they are settled.
                value = np.vstack([value, *_windows_of_positions(saved, today | found)])
        elif name == "details":
            value = {heading: _moved(texts, rows, reading.rows) for heading, texts in value.items()}
            value = value if _are_the_same_places(saved, reading, rows) else None
        elif name == "pairs":
            value = _pairs(origin, saved, rows)
        elif name == "hours":
            value = np.array(
                _per_salesman(origin, name, value, earlier) if np.ndim(value) == 2 else value
            )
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
    _settle_clock(saved, found, said)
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
    names = _said_today(reading, {}) | {
        own for own in reading.on_request if getattr(saved, own, None) is not None
    }
    names -= {*overrides, *COSMETIC, "coords", "matrix", "names"}
    if (saved.size, saved.names) != (problem.size, problem.names):
        names -= {*PER_ROW, *BASES, "allowed", "pairs"}
    if saved.units != problem.units:
        names -= DIMENSIONS.keys()
    return differing(names, saved, problem)


def differing(names: Collection[str], first: Problem, second: Problem) -> list[str]:
    """Those of the named keywords in which two problems differ."""
    then, now = first.keywords(), second.keywords()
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


def _came_from_a_file(name: str, saved: Problem) -> bool:
    """Whether the saved rule differs among the stops or the salesmen, as a table's does.

    One value for all is as likely to be the user's own. So is whatever a release could have
    saved, since it took none of the rules that are offered today.
    """
    newer = [own for own in stored.OF_VERSION_2 if getattr(saved, own) is not None]
    if not newer or (value := getattr(saved, name, None)) is None:
        return False
    if name in PER_ROW:
        return not _is_shared(value, saved)
    return name in newer and np.ndim(value) > (name == "hours")


def _brought_by_offers(renewed: Collection[str], reading: Reading) -> set[str]:
    """What comes with the rules that today's file is asked for again, as demands do with pairs."""
    found = set[str]()
    for name in renewed:
        # What is wrong with it is said when the problem is built.
        with warnings.catch_warnings(action="ignore"), suppress(InputError):
            found |= reading.offers[name].read().keys()
    return found - reading.on_request.keys()


def _settle_clock(saved: Problem, found: dict[str, Any], said: Collection[str]) -> None:
    """Beside today's own windows, the saved date is dropped, and hours keep their time of day."""
    has_own_windows = "window" in said or isinstance(found.get("window"), str)
    if not has_own_windows or found.get("clock") in (None, clock.MIDNIGHT):
        return
    found["clock"], zero = clock.MIDNIGHT, datetime.fromisoformat(found["clock"])
    if isinstance(hours := found.get("hours"), Quantity) and hours.unit in units.SECONDS:
        seconds = zero.hour * 3600 + zero.minute * 60 + zero.second
        found["hours"] = hours._replace(value=hours.value + seconds / units.SECONDS[hours.unit])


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
        elif saved.names or row >= reading.rows:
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


def _is_shared(values: Any, saved: Problem) -> bool:
    """Whether every stop has the same amount, or the same window."""
    return isinstance(values, np.ndarray) and len(np.unique(values[saved.stops], axis=0)) == 1


def _per_row(
    origin: Origin, name: str, saved: Problem, rows: Sequence[int | None], count: int
) -> Any:
    values = getattr(saved, name)
    new_rows, is_shared = sorted(set(range(count)) - set(rows)), _is_shared(values, saved)
    if is_shared and values.ndim == 1 and (new_rows or (values == values[0]).all()):
        return float(values[saved.stops[0]])
    if name == "names" and len(rows) != count:
        return None
    if new_rows and not is_shared:
        origin.warn(f"it has no {name} for today's new rows, such as row {new_rows[0]}")
    found = _moved(values, rows, count)
    if not isinstance(values, np.ndarray):
        return found
    blank = values[saved.stops[0]] if is_shared else _BLANKS.get(name, 0.0)
    return np.array([blank if value is None else value for value in found])


def _windows_of_positions(saved: Problem, today: Mapping[str, Any]) -> list[Any]:
    """For each position that will become a row, the window of the saved depot or end there."""
    assert saved.window is not None
    given = (own for name in BASES for own in listed(today.get(name)) or [today.get(name)])
    coords = saved.coords
    known = {} if coords is None else {tuple(coords[row]): saved.window[row] for row in saved.bases}
    positions = dict.fromkeys(own for own in given if isinstance(own, Position))
    return [known.get(own.coords, ALWAYS) for own in positions]


def _pairs(origin: Origin, saved: Problem, rows: Sequence[int | None]) -> list[Any] | None:
    pairs = {pair: (rows[pair[0]], rows[pair[1]]) for pair in saved.pairs or ()}
    for first, second in [then for then, now in pairs.items() if now.count(None) == 1][:1]:
        origin.warn(
            f"pairs of which one stop is gone are left out, such as {saved.name(first)} and "
            f"{saved.name(second)}"
        )
    return [now for now in pairs.values() if None not in now] or None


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
