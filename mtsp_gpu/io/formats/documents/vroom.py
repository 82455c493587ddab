"""A request to VROOM. Positions are longitude first, and times are in seconds.

The rows are the places where vehicles start and end, and then the jobs.
"""

from functools import partial
from typing import Any

import numpy as np

from mtsp_gpu.io.formats.replies.matrices import guarded, matrix_reading
from mtsp_gpu.io.reading import Readers, Reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular.fleets import by_skills
from mtsp_gpu.io.tabular.stops import failed_geocodes

_HONOURED = {
    "id", "description", "location", "location_index", "service", "skills", "start", "start_index",
    "end", "end_index", "capacity", "speed_factor", "max_tasks", "profile", "type", "delivery",
    "amount", "pickup", "vehicles", "jobs", "matrix", "matrices", "options", "costs",
    "max_distance",
}  # fmt: skip
_PER_HOUR = 3600
"""What an hour of travel costs, unless a vehicle says otherwise."""


def recognises(source: Source) -> bool:
    document = source.document
    vehicles = document.get("vehicles") if isinstance(document, dict) else None
    if not isinstance(vehicles, list) or not document.keys() & {"jobs", "shipments"}:
        return False
    return any(
        isinstance(own, dict)
        and (
            own.keys() & {"start_index", "end_index"}
            or isinstance(own.get("start", own.get("end")), list)
        )
        for own in vehicles
    )


def readers(source: Source) -> Readers:
    yield "", guarded(source, "VROOM request", partial(_read, source, source.document))


def _read(source: Source, request: dict[str, Any]) -> Reading:
    jobs, vehicles = request.get("jobs") or [], request["vehicles"]
    if not jobs:
        raise source.error("is a VROOM request with no jobs; shipments are not supported")
    tables, unused = _matrices(source, request)
    rows: dict[Any, int] = {}
    places: list[tuple[Any, Any]] = []

    def row(vehicle: dict[str, Any], key: str) -> int | None:
        position, index = vehicle.get(key), vehicle.get(f"{key}_index")
        if position is None and index is None:
            return None
        if (place := index if tables else tuple(position or ())) not in rows:
            rows[place] = len(places)
            places.append((position, index))
        return rows[place]

    starts, ends = ([row(vehicle, key) for vehicle in vehicles] for key in ("start", "end"))
    if None in starts and len(set(starts)) > 1:
        raise source.error("some of its vehicles have a start and some none; give all a start")
    names = ["depot" if len(places) == 1 else f"depot {k + 1}" for k in range(len(places))]
    places += [(job.get("location"), job.get("location_index")) for job in jobs]
    reading = _measured(source, tables, places)

    def by_row(key: str, default: Any) -> list[Any]:
        return [default] * len(rows) + [job.get(key) or default for job in jobs]

    keywords = {
        "salesmen": len(vehicles),
        "depot": _each(starts),
        "closed": starts == ends and None not in starts,
        "end": None if starts == ends else _each(ends),
        "min_stops": 0,  # VROOM uses only the vehicles that it needs.
        "max_stops": _each([own.get("max_tasks") for own in vehicles]),
        "service": np.array(by_row("service", 0), float) if any(by_row("service", 0)) else None,
        "allowed": by_skills(by_row("skills", ()), [own.get("skills", ()) for own in vehicles]),
        "names": names + list(map(_name, jobs)),
        "salesman_names": list(map(_name, vehicles)),
    }
    keywords |= _loads(by_row, vehicles, unused)
    on_request = _on_request(vehicles, unused)
    if "max_distance" in on_request and reading.keywords.get("distance_unit") == "s":
        del on_request["max_distance"]
        unused.append("max_distance, as the matrix holds times")
    used = {key for own in (request, *jobs, *vehicles) for key, value in own.items() if value}
    factors = [float(own.get("speed_factor", 1)) for own in vehicles]
    return reading._replace(
        keywords=reading.keywords | keywords,
        doubts=(*reading.doubts, *(() if tables else failed_geocodes(reading.keywords | keywords))),
        unused=(*sorted(used - _HONOURED), *unused),
        units={"service": "s", "max_distance": "m", "fixed_cost": "s"},
        on_request=on_request,
        speed_factors=None if set(factors) == {1} else factors,
    )


def _name(item: dict[str, Any]) -> str:
    return str(item.get("description") or item["id"])


def _each(values: list[Any]) -> Any:
    """One value if all the vehicles share it, and else the list."""
    return values[0] if len(set(values)) == 1 else values


def _matrices(source: Source, request: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    profiles = list(dict.fromkeys(own.get("profile", "car") for own in request["vehicles"]))
    unused = [f"the profile {profile}" for profile in profiles[1:]]
    if "matrices" in request:
        return dict(request["matrices"][profiles[0]]), unused
    return {"durations": request["matrix"]} if "matrix" in request else {}, unused


def _measured(source: Source, tables: dict[str, Any], places: list[tuple[Any, Any]]) -> Reading:
    positions, indices = zip(*places, strict=True)
    located = {}
    if not tables or None not in positions:
        located = {"coords": [(lat, lon) for lon, lat in positions], "metric": "haversine"}
    if not tables:
        return Reading(located, "a VROOM request")
    reading = matrix_reading(
        source, tables, "a VROOM request", {"durations": "s", "distances": "m"}
    )
    matrix = reading.keywords["matrix"]
    if not all(isinstance(index, int) and 0 <= index < len(matrix) for index in indices):
        raise source.error(f"each job, start and end needs an index into its {len(matrix)} rows")
    chosen = {"matrix": matrix[np.ix_(indices, indices)]}
    return reading._replace(keywords=reading.keywords | located | chosen)


def _on_request(vehicles: list[Any], unused: list[str]) -> dict[str, Any]:
    """The limits on distance, and the fixed costs as the seconds of travel that cost as much.

    That needs one price of an hour for all vehicles. What is left out is added to ``unused``.
    """
    found = {}
    limits = [own.get("max_distance") for own in vehicles]
    if any(limit is not None for limit in limits):
        found["max_distance"] = _each(limits)
    costs = [{"fixed": 0, "per_hour": _PER_HOUR} | (own.get("costs") or {}) for own in vehicles]
    keys = {key for own in costs for key, value in own.items() if value}
    if len({own["per_hour"] for own in costs}) == 1 and (per_hour := costs[0]["per_hour"]):
        if "fixed" in keys:
            found["fixed_cost"] = _each([own["fixed"] * 3600 / per_hour for own in costs])
        keys -= {"fixed", "per_hour"}
    unused += [f"costs.{key}" for key in sorted(keys)]
    return found


def _loads(by_row: Any, vehicles: list[Any], unused: list[str]) -> dict[str, Any]:
    """The demand and capacity: one dimension of the deliveries or, failing that, of the pickups.

    What is left out is added to ``unused``.
    """
    kinds = [key for key in ("delivery", "amount", "pickup") if any(map(any, by_row(key, ())))]
    if not kinds or not any(own.get("capacity") for own in vehicles):
        unused += kinds
        return {}
    amounts = by_row(kinds[0], ())
    dimension, *others = sorted({k for own in amounts for k, amount in enumerate(own) if amount})
    unused += kinds[1:] + [f"dimension {k + 1} of the capacities" for k in others]
    return {
        "demand": [own[dimension] if own else 0 for own in amounts],
        "capacity": _each([own["capacity"][dimension] for own in vehicles]),
    }
