"""Bring a problem's quantities into one unit for each dimension, or refuse them.

Flags, fleets, files and saved problems all pass through ``converted``. A number with no unit is
taken to be in the problem's own unit, with a warning where another could have been meant.
"""

from collections.abc import Mapping
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.io import timeline
from mtsp_gpu.io.reading import Origin
from mtsp_gpu.model import checks, units
from mtsp_gpu.model.metrics import METRICS
from mtsp_gpu.model.units import DIMENSIONS, DISTANCE, LENGTH, LOAD, SECONDS, SPEED, Quantity

_FASTEST_LIKELY = 200
"""In km/h. A speed with no unit that comes out above this was probably meant per hour."""
_SPEED_OF_SOUND = 1235
"""The same, where the user has stated the unit of time, and so may well mean an aircraft."""
_ROAD_UNITS = ("km", "mi", "nmi")
_LIMITS_OF_TIME = ("max_length", *timeline.SPANS)


def distance_unit_of(keywords: Mapping[str, Any]) -> str | None:
    """The unit of the distances, which is a unit of time for a matrix of travel times."""
    if unit := keywords.get("distance_unit"):
        return checks.choice("distance_unit", unit, [*units.METRES, *SECONDS])
    return "km" if is_on_earth(keywords) else None


def is_on_earth(keywords: Mapping[str, Any]) -> bool:
    """Whether distances are measured from latitudes and longitudes."""
    metric = METRICS.get(str(keywords.get("metric")).lower())
    return bool(keywords.get("matrix") is None and metric and metric.to_radians)


def units_of(keywords: Mapping[str, Any]) -> dict[str, str | None]:
    """The unit of each quantity in a problem whose numbers already agree, such as a saved one.

    Either side of the speed's unit is empty if it is not known.
    """
    distance, time = distance_unit_of(keywords), keywords.get("time_unit")
    of_dimension = {
        DISTANCE: distance,
        LENGTH: distance if keywords.get("speed") is None else time,
        SPEED: f"{distance or ''}/{time or ''}",
        LOAD: None,
    }
    found = {name: of_dimension[dimension] for name, dimension in DIMENSIONS.items()}
    # A service that was added to distances for want of a speed is a time nonetheless.
    return found | ({"service": time} if time and distance not in SECONDS else {})


def converted(
    origin: Origin, keywords: Mapping[str, Any], named: Mapping[str, str | None]
) -> dict[str, Any]:
    """The keywords with plain numbers for quantities, and with the units of those numbers.

    ``named`` has the unit of each keyword whose value does not name its own.
    """
    keywords = timeline.settled(origin, keywords, named)
    given = {
        name: _quantity(origin, name, keywords[name], named.get(name))
        for name in DIMENSIONS
        if keywords.get(name) is not None
    }
    distance = distance_unit_of(keywords)
    found = dict(keywords)
    if not distance and (distance := _assumed_distance_unit(origin, given)):
        found["distance_unit"] = distance
    time = found["time_unit"] = _time_unit(keywords.get("time_unit"), distance, given)
    limits_time = any(given[own].unit in SECONDS for own in given.keys() & _LIMITS_OF_TIME)
    if limits_time and not distance and SPEED not in given and keywords.get("matrix") is not None:
        origin.warn(f"its matrix is taken to hold times in {time}; if not, give its distance_unit")
        distance = found["distance_unit"] = time
    if time and (SPEED in given or distance in SECONDS):
        given = {name: _with_durations_in_seconds(name, own) for name, own in given.items()}
    if distance in SECONDS:
        given = _beside_travel_times(origin, given, distance, time)
    elif SPEED in given:
        _name_assumed_units(
            origin, given, distance, time, is_stated=bool(keywords.get("time_unit"))
        )
    elif "service" in given and given["service"].unit in SECONDS:
        if np.any(given["service"].value):
            origin.warn(
                f"the service is a time in {given['service'].unit}, and is added as it stands to "
                f"distances{f' in {distance}' * bool(distance)}; give a speed, such as 30km/h, to "
                "make them agree"
            )
        given["service"] = Quantity(given["service"].value, None)
    wanted = {
        DISTANCE: distance,
        LENGTH: time if SPEED in given else distance,
        LOAD: _load_unit(origin, given),
    }
    if SPEED in given and "fixed_cost" in given and given["fixed_cost"].unit in units.METRES:
        given["fixed_cost"] = _as_travel_time(given["fixed_cost"], given[SPEED], distance, time)
    for name, (value, unit) in given.items():
        if name == SPEED:
            size = _speed_factor(unit, distance, time)
        elif unit is None or (name == "service" and not np.any(value)):
            size = 1.0
        else:
            size = _factor(name, unit, wanted[DIMENSIONS[name]], has_speed=SPEED in given)
        found[name] = value if size == 1 else _scaled(name, value, size)
    return found


def _quantity(origin: Origin, name: str, value: Any, unit: str | None) -> Quantity:
    """From text, numbers or a list of either. ``unit`` is for the entries that name none."""
    if isinstance(value, Quantity):
        return value
    items = value if isinstance(value, list | tuple) else [value]
    if not any(isinstance(item, str) for item in items):
        return Quantity(value, unit)
    entries = [
        units.quantity(name, item) if isinstance(item, str) else Quantity(item, None)
        for item in items
    ]
    entries = [Quantity(number, own or unit) for number, own in entries]
    unit = next((own for _, own in entries if own), None)
    if unit and not units.fits(unit, SPEED) and name == SPEED:
        raise InputError(f"speed needs a unit such as km/h; got {unit}")
    if unit and any(number is not None and not own for number, own in entries):
        origin.warn(f"some entries of {name} have no unit, so they are taken to be in {unit}")
    values = []
    for number, own in entries:
        size = 1 if number is None or own in (None, unit) else units.factor(own, unit)
        if size is None:
            raise InputError(f"{name} mixes {unit} and {own}")
        values.append(number if size == 1 else number * size)
    return Quantity(values if len(values) > 1 else values[0], unit)


def _with_durations_in_seconds(name: str, quantity: Quantity) -> Quantity:
    """A ``timedelta``, or an array of them, has a unit of its own."""
    items = quantity.value if isinstance(quantity.value, list | tuple) else [quantity.value]
    kinds = {getattr(getattr(item, "dtype", None), "kind", None) for item in items}
    if "m" in kinds or any(isinstance(item, timedelta) for item in items):
        durations = np.asarray(quantity.value, "m8[us]") / np.timedelta64(1, "s")
        return Quantity(np.where(np.isnan(durations), np.array(None), durations).tolist(), "s")
    return quantity


def _units_named(given: Mapping[str, Quantity], sizes: Mapping[str, float]) -> list[str]:
    """The units of one kind that the quantities name, a speed's two included."""
    parts = (part for _, unit in given.values() for part in (unit or "").split("/"))
    return list(dict.fromkeys(part for part in parts if part in sizes))


def _assumed_distance_unit(origin: Origin, given: Mapping[str, Quantity]) -> str | None:
    """For distances that have no unit: that of the speed, or else that of a limit."""
    for name in sorted(given, key=lambda name: name != SPEED):
        for unit in _units_named({name: given[name]}, units.METRES):
            origin.warn(f"its distances are taken to be in {unit}, as the {name} is")
            return unit
    return None


def _time_unit(stated: Any, distance: str | None, given: Mapping[str, Quantity]) -> str | None:
    if stated:
        return checks.choice("time_unit", stated, SECONDS)
    if distance in SECONDS:
        return distance
    unit = next(iter(_units_named(given, SECONDS)), None)
    bare = [given[own].value for own in given.keys() & timeline.SPANS if not given[own].unit]
    is_real = SPEED in given and given[SPEED].unit
    if unit and bare and is_real:
        return timeline.likely_unit(unit, bare)
    others = {name: own for name, own in given.items() if name not in (SPEED, *timeline.SPANS)}
    if is_real and given.keys() & timeline.SPANS and not _units_named(others, SECONDS):
        return _likely_unit_of_service(given.get("service")) or unit
    return unit


def _likely_unit_of_service(service: Quantity | None) -> str | None:
    """Beside windows and a speed in km/h, a service of 10 is minutes, and one of 600 seconds."""
    amounts = checks.numbers("service", service.value if service else 0)
    if not (amounts > 0).any():
        return None
    usual = np.median(amounts[amounts > 0])
    return "h" if usual <= 2 else "min" if usual < 100 else "s"


def _load_unit(origin: Origin, given: Mapping[str, Quantity]) -> str | None:
    named = {name: own.unit for name, own in given.items() if DIMENSIONS[name] == LOAD}
    unit = next(filter(None, named.values()), None)
    if unit and "demand" in named and not named["demand"]:
        origin.warn(f"the demand has no unit, so it is taken to be in {unit}")
    return unit


def _beside_travel_times(
    origin: Origin, given: Mapping[str, Quantity], distance: str, time: str | None
) -> dict[str, Quantity]:
    """With a matrix of times, plain numbers are in the matrix's unit and a speed is a factor.

    Results in another unit of time need a speed to convert them, such as 60 s/min.
    """
    found = dict(given)
    if SPEED in given or time != distance:
        value, unit = given.get(SPEED, Quantity(1.0, None))
        if _units_named({SPEED: Quantity(value, unit)}, units.METRES):
            raise InputError("its matrix holds times, so speed is a factor on them, with no unit")
        found[SPEED] = Quantity(value, unit if unit and unit[-1] != "/" else f"/{distance}")
    if "max_distance" in given and not given["max_distance"].unit:
        origin.warn(f"its matrix holds times, so max_distance limits the travel in {distance}")
    for name in _lengths_without_unit(given) if time != distance else ():
        origin.warn(
            f"{_subject(name)} has no unit, so it is taken to be in {distance}, as the matrix is"
        )
        found[name] = Quantity(given[name].value, distance)
    return found


def _subject(name: str) -> str:
    return "the span of hours" if name == "hours" else f"the {name}"


def _lengths_without_unit(given: Mapping[str, Quantity]) -> list[str]:
    return [
        name
        for name, (value, unit) in given.items()
        if DIMENSIONS[name] == LENGTH and not unit and np.any(value)
    ]


def _name_assumed_units(
    origin: Origin,
    given: Mapping[str, Quantity],
    distance: str | None,
    time: str | None,
    *,
    is_stated: bool,
) -> None:
    """Warn of each number that has no unit, where there is a speed and times have a unit."""
    if not time:
        return
    speed, unit = given[SPEED]
    covered, _, per = (unit or "").partition("/")
    for name in _lengths_without_unit(given) if per else ():
        advice = "; to choose, give time_unit" * (name in timeline.SPANS and not is_stated)
        origin.warn(f"{_subject(name)} has no unit, so it is taken to be in {time}{advice}")
    for name, (_, own) in given.items():
        if DIMENSIONS[name] == DISTANCE and not own and covered and covered != distance:
            origin.warn(f"the {name} has no unit, so it is taken to be in {distance}")
    if per or (time == "h" and distance in _ROAD_UNITS):
        return
    if distance:
        fastest = float(checks.numbers(SPEED, speed).max(initial=0))
        usual = fastest * (units.factor(f"{distance}/{time}", "km/h") or 1)
        meaning = f"{fastest:g} {distance}/{time} is {usual:,.4g} km/h"
        if distance in _ROAD_UNITS and usual > (_SPEED_OF_SOUND if is_stated else _FASTEST_LIKELY):
            raise InputError(
                f"speed needs a unit, as in {fastest:g}{distance}/h, {fastest:g}{distance}/"
                f"{time} or a column headed speed ({distance}/h): times here are in {time}, "
                f"and {meaning}"
            )
        origin.warn(f"the speed has no unit, so it is taken to be in {distance}/{time}: {meaning}")
    elif len({time, *_units_named(given, SECONDS)}) > 1 or (
        not is_stated and any(given[own].unit for own in given.keys() & timeline.SPANS)
    ):
        origin.warn(f"the speed has no unit, so it is taken to be per {time}")


def _speed_factor(unit: str | None, distance: str | None, time: str | None) -> float:
    covered, slash, per = (unit or "/").partition("/")
    far = units.factor(covered, distance) if covered else 1.0
    long = units.factor(time, per) if per else 1.0
    if not (slash and far and long):
        raise InputError(f"speed needs a unit such as km/h; got {unit}")
    return far * long


def _as_travel_time(
    cost: Quantity, speed: Quantity, distance: str | None, time: str | None
) -> Quantity:
    """A cost that is worth a distance, as the time in which each salesman covers that."""
    speeds = checks.numbers(SPEED, speed.value) * _speed_factor(speed.unit, distance, time)
    costs, size = np.nan_to_num(np.array(cost.value, float)), units.factor(cost.unit, distance)
    if not (size and speeds.all()) or len({1, costs.size, speeds.size}) > 2:
        return cost  # It is refused further on.
    return Quantity((costs * size / speeds).tolist(), time)


def _factor(name: str, unit: str, wanted: str | None, *, has_speed: bool) -> float:
    if size := units.factor(unit, wanted):
        return size
    dimension = DIMENSIONS[name]
    if not units.fits(unit, dimension):
        raise InputError(f"{name} is in {unit}, which is no unit of {dimension}")
    if dimension == LOAD:
        raise InputError(f"{name} is in {unit}, and the demand in {wanted}")
    if unit in SECONDS:
        raise InputError(
            f"{name} is {'a time' if name in timeline.SPANS else f'in {unit}'}, and a route's "
            "length is a distance; give a speed too"
            + ", or a distance_unit such as min if the distances are travel times"
            * (not wanted)
        )
    if dimension == LENGTH and has_speed:
        raise InputError(
            f"{name} is in {unit}, and with a speed a route's length is a time; give it as a time"
            + ", or give max_distance" * (name == "max_length")
        )
    raise InputError(f"{name} is in {unit}, and its matrix holds times")


def _scaled(name: str, value: Any, size: float) -> Any:
    if isinstance(value, list | tuple):
        return [None if item is None else _scaled(name, item, size) for item in value]
    return (value if isinstance(value, Real) else checks.numbers(name, value)) * size
