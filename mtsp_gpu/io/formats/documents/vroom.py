"""A request to VROOM. Positions are longitude first, and times are in seconds.

The rows are the places where vehicles start and end, the jobs, and then each shipment's two steps.
"""

from functools import partial
from typing import Any

import numpy as np

from mtsp_gpu.io import times
from mtsp_gpu.io.formats.conventions import WITH_ALL_RULES
from mtsp_gpu.io.formats.documents.vehicles import at_indices, bases_of
from mtsp_gpu.io.formats.replies.matrices import guarded, matrix_reading
from mtsp_gpu.io.reading import Offer, Readers, Reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular.fleets import by_skills
from mtsp_gpu.io.tabular.stops import failed_geocodes
from mtsp_gpu.model.fleet import one_or_each
from mtsp_gpu.model.units import Quantity

_HONOURED = {
    "id", "description", "location", "location_index", "service", "skills", "start", "start_index",
    "end", "end_index", "capacity", "speed_factor", "max_tasks", "profile", "type", "delivery",
    "amount", "pickup", "vehicles", "jobs", "matrix", "matrices", "options", "costs",
    "max_distance", "max_travel_time", "time_window", "time_windows", "priority", "shipments",
}  # fmt: skip
_PER_HOUR = 3600
"""What an hour of travel costs, unless a vehicle says otherwise."""
_NEVER = 2**31 - 1
"""A time from this on stands for an open side."""
Items = list[dict[str, Any]]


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
    jobs, shipments = (request.get(key) or [] for key in ("jobs", "shipments"))
    vehicles, (tables, unused) = request["vehicles"], _matrices(request)
    if not jobs and not shipments:
        raise source.error("is a VROOM request with no jobs or shipments")
    if jobs and shipments and not source.hints.asks_for("pairs"):
        shipments = []
        unused.append(f"shipments {WITH_ALL_RULES}")
    bases, keywords = _bases(source, vehicles, by_index=bool(tables))
    steps = [_step(own, side) for own in shipments for side in ("pickup", "delivery")]
    tasks = [*jobs, *steps]
    rows, reading = [*bases, *tasks], _measured(source, tables, [*bases, *tasks])
    service = [own.get("service") or 0 for own in rows]
    keywords |= {
        "max_stops": one_or_each([own.get("max_tasks") for own in vehicles]),
        "service": np.array(service, float) if any(service) else None,
        "allowed": by_skills(
            [own.get("skills") or () for own in rows], [own.get("skills", ()) for own in vehicles]
        ),
        "names": keywords["names"] + list(map(_name, tasks)),
        "salesman_names": list(map(_name, vehicles)),
    }
    if steps:
        keywords["pairs"] = [(k, k + 1) for k in range(len(rows) - len(steps), len(rows), 2)]
    if any(own.get("description") for own in jobs):
        keywords["details"] = {"id": [own.get("id") for own in rows]}
    keywords |= _loads([*bases, *jobs], shipments, vehicles, unused)
    holds_times = reading.keywords.get("distance_unit") == "s"
    offers = _schedule(rows, vehicles) | _prizes(rows)
    offers |= _limits(vehicles, unused, holds_times=holds_times) | _costs(vehicles, unused)
    items = (request, *tasks, *shipments, *vehicles)
    used = {key for own in items for key, value in own.items() if value}
    factors = [float(own.get("speed_factor", 1)) for own in vehicles]
    return reading._replace(
        keywords=reading.keywords | keywords,
        doubts=(*reading.doubts, *(() if tables else failed_geocodes(reading.keywords | keywords))),
        unused=(*sorted(used - _HONOURED), *unused),
        units={"service": "s", "max_distance": "m", "fixed_cost": "s"},
        on_request={
            name: offer._replace(read=guarded(source, "VROOM request", offer.read))
            for name, offer in offers.items()
        },
        speed_factors=None if set(factors) == {1} else factors,
    )


def _name(item: dict[str, Any]) -> str:
    return str(item.get("description") or item["id"])


def _step(shipment: dict[str, Any], side: str) -> dict[str, Any]:
    """A shipment's pickup or delivery, as a job. The two may have the same id."""
    step = shipment[side]
    shared = {key: shipment.get(key) for key in ("skills", "priority")}
    return {**step, **shared, "description": step.get("description") or f"{side} {step['id']}"}


def _bases(source: Source, vehicles: Items, *, by_index: bool) -> tuple[Items, dict[str, Any]]:
    """The places where vehicles start and end, in the form of jobs; and the keywords for them."""
    found: dict[Any, dict[str, Any]] = {}

    def place(vehicle: dict[str, Any], key: str) -> Any:
        position, index = vehicle.get(key), vehicle.get(f"{key}_index")
        if position is None and index is None:
            return None
        own = (index,) if by_index else tuple(position or ())
        found.setdefault(own, {"location": position, "location_index": index})
        return own

    starts, ends = ([place(vehicle, key) for vehicle in vehicles] for key in ("start", "end"))
    places, keywords = bases_of(source, starts, ends)
    return [found[own] for own in places], keywords


def _matrices(request: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    profiles = list(dict.fromkeys(own.get("profile", "car") for own in request["vehicles"]))
    unused = [f"the profile {profile}" for profile in profiles[1:]]
    if "matrices" in request:
        return dict(request["matrices"][profiles[0]]), unused
    return {"durations": request["matrix"]} if "matrix" in request else {}, unused


def _measured(source: Source, tables: dict[str, Any], rows: Items) -> Reading:
    positions: list[Any] = [own.get("location") for own in rows]
    located = {}
    if not tables or None not in positions:
        located = {"coords": [(lat, lon) for lon, lat in positions], "metric": "haversine"}
    if not tables:
        return Reading(located, "a VROOM request")
    reading = matrix_reading(
        source, tables, "a VROOM request", {"durations": "s", "distances": "m"}
    )
    reading = at_indices(source, reading, [own.get("location_index") for own in rows])
    return reading._replace(keywords=reading.keywords | located)


def _schedule(rows: Items, vehicles: Items) -> dict[str, Offer]:
    """The tasks' windows and the vehicles' hours."""
    offers = {}
    if any(windows := [own.get("time_windows") for own in rows]):
        offers["window"] = Offer("time_windows", partial(_on_clock, "window", windows))
    if any(hours := [own.get("time_window") and [own["time_window"]] for own in vehicles]):
        offers["hours"] = Offer("time_window", partial(_on_clock, "hours", hours))
    return offers


def _on_clock(keyword: str, entries: list[Any]) -> dict[str, Any]:
    """Each entry's windows, which are timestamps or count from midnight."""

    def time(seconds: float) -> times.Time | None:
        return None if seconds >= _NEVER else times.of_seconds(seconds)

    for opens, closes in (window for own in entries for window in own or ()):
        if closes < opens:
            raise ValueError(f"the window from {opens} to {closes} ends before it begins")
    spans = [
        [(time(opens) if opens else None, time(closes)) for opens, closes in own or [(0, _NEVER)]]
        for own in entries
    ]
    return {keyword: spans[:1] if spans.count(spans[0]) == len(spans) else spans}


def _prizes(rows: Items) -> dict[str, Offer]:
    """VROOM may leave out any task. It seeks the most priority, and then the most tasks.

    So each task gets a fraction on top of its priority, and all the fractions add up to below 1.
    """
    fraction = 10.0 ** -len(str(len(rows)))
    priorities = [own.get("priority") or 0 for own in rows]
    offer = Offer("priority", lambda: {"prize": [own + fraction for own in priorities]})
    return {"prize": offer} if any(priorities) else {}


def _limits(vehicles: Items, unused: list[str], *, holds_times: bool) -> dict[str, Offer]:
    """The limit on travel that suits the matrix. The other is added to ``unused``."""
    distances = [own.get("max_distance") for own in vehicles]
    # The limit is on the matrix's own times, before they are scaled for the vehicle.
    seconds = [
        own.get("max_travel_time") and own["max_travel_time"] * own.get("speed_factor", 1)
        for own in vehicles
    ]
    if holds_times:
        unused += ["max_distance, as the matrix holds times"] * (set(distances) != {None})
        offer = Offer.of("max_travel_time", max_distance=Quantity(one_or_each(seconds), "s"))
        return {} if set(seconds) == {None} else {"max_distance": offer}
    unused += ["max_travel_time, as there is no matrix of times"] * (set(seconds) != {None})
    offer = Offer.of("max_distance", max_distance=one_or_each(distances))
    return {} if set(distances) == {None} else {"max_distance": offer}


def _costs(vehicles: Items, unused: list[str]) -> dict[str, Offer]:
    """The fixed costs, as the seconds of travel that cost as much.

    That needs one price of an hour for all vehicles. What is left out is added to ``unused``.
    """
    found = {}
    costs = [{"fixed": 0, "per_hour": _PER_HOUR} | (own.get("costs") or {}) for own in vehicles]
    keys = {key for own in costs for key, value in own.items() if value}
    if len({own["per_hour"] for own in costs}) == 1 and (per_hour := costs[0]["per_hour"]):
        if "fixed" in keys:
            seconds = one_or_each([own["fixed"] * 3600 / per_hour for own in costs])
            found["fixed_cost"] = Offer.of("fixed_cost", fixed_cost=seconds)
        keys -= {"fixed", "per_hour"}
    unused += [f"costs.{key}" for key in sorted(keys)]
    return found


def _loads(jobs: Items, shipments: Items, vehicles: Items, unused: list[str]) -> dict[str, Any]:
    """The demand and capacity: one dimension of the shipments and the jobs' deliveries.

    Pickups that go back to the depot can stand in for deliveries only where there is nothing else.
    What is left out is added to ``unused``.
    """
    kinds = [
        key
        for key in ("delivery", "amount", "pickup")
        if any(any(own.get(key) or ()) for own in jobs)
    ]
    carried = [amount for own in shipments for amount in (own.get("amount") or (), ())]
    carries = any(map(any, carried))
    if not (kinds or carries) or not any(own.get("capacity") for own in vehicles):
        unused += kinds + ["the shipments' amounts"] * carries
        return {}
    kind = "delivery" if carries and kinds[:1] in ([], ["pickup"]) else kinds[0]
    amounts = [own.get(kind) or () for own in jobs] + carried
    dimension, *others = sorted({k for own in amounts for k, amount in enumerate(own) if amount})
    unused += [key for key in kinds if key != kind]
    unused += [f"dimension {k + 1} of the capacities" for k in others]
    return {
        "demand": [own[dimension] if own else 0 for own in amounts],
        "capacity": one_or_each([own["capacity"][dimension] for own in vehicles]),
    }
