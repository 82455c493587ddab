"""From what a file holds and what the user says, to ``Problem``'s arguments."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.io.reading import Origin, Reading
from mtsp_gpu.io.salesmen import fit_to_salesmen
from mtsp_gpu.model import fleet, units
from mtsp_gpu.model.metrics import METRICS
from mtsp_gpu.model.units import Quantity


def arguments(origin: Origin, reading: Reading, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The reading's, with the user's in their place."""
    metric = overrides.get("metric")
    if metric == "haversine" and reading.planar:
        raise origin.error(
            "x and y could be latitude and longitude in either order; "
            "say which column is lat and which lon"
        )
    keywords = reading.keywords | dict(overrides)
    if metric and "matrix" not in overrides and keywords.get("matrix") is not None:
        if keywords.get("coords") is None:
            raise origin.error(
                f"holds distances, not coordinates, so the metric {metric} cannot apply"
            )
        keywords |= {"matrix": None, "distance_unit": overrides.get("distance_unit")}
    for settling, doubt in reading.doubts:
        if not overrides.keys() & settling.split():
            origin.warn(doubt)
    if unused := [*_load(origin, reading, overrides, keywords), *reading.unused]:
        origin.warn(f"not used, so the routes will ignore it: {', '.join(unused)}")
    named = {name: unit for name, unit in reading.units.items() if name not in overrides}
    try:
        _in_one_unit(origin, keywords, named)
    except InputError as error:
        raise origin.error(str(error)) from None
    if reading.speed_factors and fleet.listed(overrides.get("speed")) is None:
        keywords["speed"] = np.multiply(reading.speed_factors, keywords.get("speed") or 1)
    fit_to_salesmen(origin, reading, overrides, keywords)
    return keywords


def _load(
    origin: Origin, reading: Reading, overrides: Mapping[str, Any], keywords: dict[str, Any]
) -> list[str]:
    """Add the demands and the capacity, if they are asked for. Gives what is left out."""
    loads, capacity = reading.loads, keywords.get("capacity")
    if isinstance(capacity, str) and capacity == "file":
        own = loads.capacity() if loads and loads.capacity else reading.keywords.get("capacity")
        if own is None:
            raise origin.error("names no capacity; give a number")
        keywords["capacity"] = own
    if loads is None or "demand" in overrides or ("capacity" in overrides and capacity is None):
        return []
    if capacity is not None:
        keywords["demand"] = loads.demand()
        return []
    how = 'capacity="file", or --capacity file,' if loads.capacity else "a capacity"
    return [f"{loads.title} ({how} makes that count)"]


def _quantities(name: str, value: Any, unit: str | None) -> list[Quantity]:
    """One for each entry if any is text. Entries with no unit have that of the others."""
    items = list(value) if isinstance(value, list | tuple) else [value]
    if not any(isinstance(item, str) for item in items):
        return [] if value is None else [Quantity(value, unit)]
    found = [
        units.quantity(name, item) if isinstance(item, str) else Quantity(item, None)
        for item in items
    ]
    unit = next((own.unit for own in found if own.unit), unit)
    return [Quantity(own.value, own.unit or unit) for own in found]


def _in_one_unit(origin: Origin, keywords: dict[str, Any], named: Mapping[str, str | None]) -> None:
    """Times go into the unit of the service, or failing that of the limit or of the speed."""
    given = {
        name: _quantities(name, keywords.get(name), named.get(name))
        for name in ("service", "max_length", "speed")
    }
    service, limit, speed = (own[0].unit if own else None for own in given.values())
    metric = METRICS.get(str(keywords.get("metric")).lower())
    on_earth = keywords.get("matrix") is None and metric and metric.to_radians
    distance = keywords.get("distance_unit") or ("km" if on_earth else None)
    covered, _, per = (speed or "").partition("/")
    if speed and not (covered in units.METRES and per in units.SECONDS):
        raise InputError(f"speed needs a unit such as km/h; got {speed}")
    if speed and distance in units.SECONDS:
        raise InputError("its matrix holds times, so speed is a factor on them, with no unit")
    if speed and not distance:
        keywords["distance_unit"] = distance = covered
        origin.warn(f"its distances are taken to be in {covered}, as the speed is")
    times = (distance, keywords.get("time_unit"), service, limit, per)
    time = keywords["time_unit"] = next((unit for unit in times if unit in units.SECONDS), None)
    length = time if given["speed"] or distance in units.SECONDS else distance
    has_service = any(np.any(own.value) for own in given["service"])
    if has_service and service in units.SECONDS and length not in units.SECONDS:
        origin.warn(
            f"the service is a time in {service}, and is added as it stands to distances"
            + f" in {distance}" * bool(distance)
            + "; give a speed, such as 30km/h, to make them agree"
        )
        given["service"] = [Quantity(own.value, None) for own in given["service"]]
    elif has_service and speed and not service and not times[1]:
        origin.warn(f"the service has no unit, so it is taken to be in {time}")

    def factor(name: str, unit: str) -> float | None:
        if name == "speed":
            covered, _, per = unit.partition("/")
            far, long = units.factor(covered, distance), units.factor(time, per)
            return far and long and far * long
        if name == "service" and not has_service:
            return 1.0
        return units.factor(unit, length) if length else 1.0

    for name, quantities in given.items():
        values = []
        for value, unit in quantities:
            size = 1.0 if unit is None or value is None else factor(name, unit)
            if size is None:
                raise InputError(
                    f"{name} is in {unit}, and a route's length in {length}"
                    + ("; give it as a time" if given["speed"] else "; give a speed too")
                )
            values.append(value if size == 1 else _times(value, size))
        if values:
            keywords[name] = values if len(values) > 1 else values[0]


def _times(value: Any, size: float) -> Any:
    if isinstance(value, list):
        return [item if item is None else item * size for item in value]
    return value * size
