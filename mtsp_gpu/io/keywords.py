"""From what a file holds and what the user says, to ``Problem``'s arguments."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.io import quantities
from mtsp_gpu.io.positions import BASES, with_positions_as_rows
from mtsp_gpu.io.reading import Loads, Origin, Reading
from mtsp_gpu.io.salesmen import fit_to_salesmen
from mtsp_gpu.model import fleet, units

OFFERED = {
    **dict.fromkeys(("max_distance", "fixed_cost", "reload"), "a number, or a column of the fleet"),
    "max_length": "a number, or a column of the fleet",
    "hours": "times such as 08:00-17:00, or columns of the fleet",
    "window": "its columns as opens and closes, or as window",
    "prize": "a number, or its column",
    "pairs": "them, or the column of their shared key as pair",
}
"""The keywords for which ``"file"`` takes the file's own rule, and what to give if it has none."""


def arguments(origin: Origin, reading: Reading, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The file's keywords, replaced by the user's where there are both, and in matching units."""
    reading, overrides = _with_offers(origin, reading, overrides)
    metric = overrides.get("metric")
    if metric == "haversine" and reading.planar:
        raise origin.error(
            "x and y could be latitude and longitude in either order; "
            "say which column is lat and which lon"
        )
    keywords = _with_ids_as_rows({**reading.defaults, **reading.keywords, **overrides}, reading.ids)
    if "details" not in overrides and overrides.get("coords") is not None:
        keywords.pop("details", None)
    if metric and "matrix" not in overrides and keywords.get("matrix") is not None:
        if keywords.get("coords") is None:
            raise origin.error(
                f"holds distances, not coordinates, so the metric {metric} cannot apply"
            )
        keywords |= {"matrix": None, "distance_unit": overrides.get("distance_unit")}
    for settling, doubt in reading.doubts:
        if not overrides.keys() & settling.split():
            origin.warn(doubt)
    unused = _add_loads(origin, reading, overrides, keywords)
    if unused := [*unused, *reading.unused]:
        advice = f"; {reading.advice}" * bool(reading.advice)
        origin.warn(f"not used, so the routes will ignore it: {', '.join(unused)}{advice}")
    _check_distance_unit(origin, reading, overrides, keywords)
    holds_times = str(keywords.get("distance_unit")) in units.SECONDS
    if holds_times and "time_unit" not in overrides and keywords.get("speed") is None:
        keywords["time_unit"] = None  # The results are in the matrix's own unit.
    named = {
        name: unit
        for name, unit in _units(reading).items()
        if _is_file(overrides.get(name, "file"))
    }
    try:
        keywords = quantities.converted(origin, with_positions_as_rows(origin, keywords), named)
    except InputError as error:
        raise origin.error(str(error)) from None
    if reading.speed_factors and fleet.listed(keywords.get("speed")) is None:
        keywords["speed"] = np.multiply(reading.speed_factors, keywords.get("speed") or 1)
    fit_to_salesmen(origin, reading, overrides, keywords)
    return keywords


def _with_ids_as_rows(keywords: dict[str, Any], ids: Sequence[str]) -> dict[str, Any]:
    """The keywords with the row in place of each id that stands for one."""
    rows = {own.casefold(): row for row, own in enumerate(ids)}

    def by_row(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {by_row(key): own for key, own in value.items()}
        if type(value) in (list, tuple):
            return list(map(by_row, value))
        return rows.get(value.casefold(), value) if isinstance(value, str) else value

    names = keywords.keys() & {*BASES, "allowed", "pairs"} if rows else ()
    return keywords | {name: by_row(keywords[name]) for name in names}


def _is_file(value: Any) -> bool:
    """Whether an argument asks for the file's own value."""
    return isinstance(value, str) and value == "file"


def _check_distance_unit(
    origin: Origin, reading: Reading, overrides: Mapping[str, Any], keywords: Mapping[str, Any]
) -> None:
    """``distance_unit`` says what the file's numbers are. It does not convert them."""
    stated, own = overrides.get("distance_unit"), reading.keywords.get("distance_unit")
    if not isinstance(stated, str):
        return
    if quantities.is_on_earth(keywords) and stated.lower() != "km":
        raise origin.error(
            f"distances between latitudes and longitudes are in km, so distance_unit cannot be "
            f"{stated}; a speed or a limit may still name its own unit, as in 20mph or 50mi"
        )
    if own and stated.lower() != own:
        origin.warn(f"its distances are said to be in {own}, and are taken to be in {stated}")


def _units(reading: Reading) -> dict[str, str | None]:
    """The unit of each quantity in the file, as far as the file says."""
    found: dict[str, str | None] = {}
    if reading.keywords.get("time_unit"):  # A whole problem, whose numbers already agree.
        found = quantities.units_of(reading.keywords)
        if reading.keywords.get("speed") is None:
            found = {"service": found["service"]}
    return found | {name: unit for name, unit in reading.units.items() if unit}


def _add_loads(
    origin: Origin, reading: Reading, overrides: Mapping[str, Any], keywords: dict[str, Any]
) -> list[str]:
    """Add the demands and the capacity, if they are asked for. Gives what is left unused."""
    loads, capacity = reading.loads, keywords.get("capacity")
    if _is_file(capacity):
        own = loads.capacity() if loads and loads.capacity else reading.keywords.get("capacity")
        if own is None:
            raise origin.error("names no capacity; give a number")
        keywords["capacity"] = own
    has_demands = keywords.get("demand") is not None or (loads and "demand" not in overrides)
    if capacity is not None and not has_demands and "capacity" not in overrides:
        keywords["capacity"] = None
        return ["the capacity, as no stop has a demand"]
    if loads is None or "demand" in overrides or ("capacity" in overrides and capacity is None):
        return []
    if capacity is not None:
        keywords["demand"] = loads.demand()
        return []
    how = 'capacity="file", or --capacity file,' if loads.capacity else "a capacity"
    return [f"{loads.title} ({how} makes that count)"]


def _with_offers(
    origin: Origin, reading: Reading, overrides: Mapping[str, Any]
) -> tuple[Reading, dict[str, Any]]:
    """The reading with the rules that are asked for, and the overrides that are left."""
    asked = [name for name in {**OFFERED, **reading.on_request} if _is_file(overrides.get(name))]
    given = {name: value for name, value in overrides.items() if name not in asked}
    keywords, named, unused = dict(reading.keywords), dict(reading.units), []
    for name, offer in reading.offers.items():
        if not _is_file(given.get(name, "file")):
            continue
        if not (offer.is_asked or origin.hints.all_rules or name in asked or name in given):
            own = name if name in OFFERED else "rules"
            flag = own.replace("_", "-")
            unused.append(f'{offer.title} ({own}="file", or --{flag} file, makes that count)')
            continue
        for keyword, value in offer.read().items():
            if isinstance(value, units.Quantity):
                value, named[keyword] = value
            keywords[keyword] = value
    for name in asked:
        if keywords.get(name) is None:
            raise origin.error(f"names no {name}; give {OFFERED.get(name, 'a value')}")
    loads = reading.loads
    if origin.hints.all_rules and loads and loads.capacity and "capacity" not in given:
        keywords.setdefault("capacity", loads.capacity())
    if keywords.get("demand") is not reading.keywords.get("demand"):
        title, capacity = (loads.title, loads.capacity) if loads else ("the demands", None)
        loads = Loads(title, lambda: keywords["demand"], capacity)
    if unused and not any('rules="file"' in own for own in unused):
        unused[-1] = unused[-1][:-1] + '; rules="file", or --rules file, takes every rule)'
    unused += reading.unused
    return reading._replace(keywords=keywords, units=named, loads=loads, unused=(*unused,)), given
