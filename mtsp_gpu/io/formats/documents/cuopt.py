"""A routing request to NVIDIA's cuOpt. Its numbers have no units.

Travel times, where it has them beside its costs, are what its windows and service times refer to.
"""

from functools import partial
from typing import Any

import numpy as np

from mtsp_gpu.io.formats import conventions
from mtsp_gpu.io.formats.documents.vehicles import at_indices, bases_of
from mtsp_gpu.io.formats.replies.matrices import guarded, matrix_reading
from mtsp_gpu.io.reading import Offer, Readers, Reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.model import checks
from mtsp_gpu.model.fleet import one_or_each

_TIMED = ("task_time_windows", "service_times", "vehicle_time_windows", "vehicle_max_times")
_COSTED = ("vehicle_max_costs", "vehicle_fixed_costs")
Fields = dict[str, Any]
"""The fleet's and the tasks' fields. Each is taken out when it is used."""


def _request(source: Source) -> Any:
    """The managed service wraps it in an object, as its data."""
    document = source.document
    both = (document, document.get("data")) if isinstance(document, dict) else ()
    parts = {"fleet_data", "task_data"}
    return next((own for own in both if isinstance(own, dict) and own.keys() >= parts), None)


def recognises(source: Source) -> bool:
    return _request(source) is not None


def readers(source: Source) -> Readers:
    yield "", guarded(source, "cuOpt request", partial(_read, source, _request(source)))


def _read(source: Source, request: dict[str, Any]) -> Reading:
    given = {**request["fleet_data"], **request["task_data"]}
    fields = {key: value for key, value in given.items() if value}
    kinds = list(dict.fromkeys(map(str, fields.pop("vehicle_types", ()))))
    tasks, (bases, keywords) = fields.pop("task_locations"), _bases(source, fields)
    tables = {
        name: table
        for name in ("cost", "travel_time")
        if (table := _table(source, request, name, kinds[:1])) is not None
    }
    reading = at_indices(source, matrix_reading(source, tables, "a cuOpt request"), bases + tasks)
    unused = [f"the matrix of vehicle type {kind}" for kind in kinds[1:]]
    if len(tables) > 1:
        used = reading.understood.rpartition(" ")[2]
        apart = [key for key in (_TIMED if used == "cost" else _COSTED) if fields.pop(key, None)]
        unused += [f"{key}, as the matrix is of {used}" for key in apart]
    keywords["names"] += fields.pop("task_ids", None) or [f"task {k}" for k in range(len(tasks))]
    keywords["salesman_names"] = fields.pop("vehicle_ids", None)
    if fields.get("min_vehicles") == keywords["salesmen"]:
        keywords["min_stops"] = min(fields.pop("min_vehicles"), 1)
    keywords |= _times(source, fields, len(bases))
    keywords |= _loads(fields, len(bases), unused)
    keywords["allowed"] = _allowed(fields, keywords["salesmen"], len(bases), len(tasks))
    if prizes := fields.pop("prizes", None):
        keywords["prize"] = [None] * len(bases) + prizes
    if limits := fields.pop("vehicle_max_costs", None):
        keywords["max_distance"] = one_or_each(limits)
    offers = {}
    if costs := fields.pop("vehicle_fixed_costs", None):  # They count only towards a total.
        offers["fixed_cost"] = Offer.of("vehicle_fixed_costs", fixed_cost=one_or_each(costs))
    return reading._replace(
        keywords=reading.keywords | keywords,
        on_request=offers,
        unused=(*fields, *unused),
        ignored=tuple(key for key in ("solver_config", "initial_solution") if request.get(key)),
    )


def _bases(source: Source, fields: Fields) -> tuple[list[int], dict[str, Any]]:
    """A trip whose cost is dropped is as good as none."""
    sides = []
    places = zip(*fields.pop("vehicle_locations"), strict=True)
    for key, side in zip(("skip_first_trips", "drop_return_trips"), places, strict=True):
        dropped = fields.pop(key, [False] * len(side))
        sides.append([None if drop else own for own, drop in zip(side, dropped, strict=True)])
    return bases_of(source, *sides)


def _table(source: Source, request: dict[str, Any], name: str, kinds: list[str]) -> Any:
    """The matrix for the first vehicle's type, or the shortest paths over its graph."""
    for form in ("matrix", "waypoint_graph"):
        # Versions differ in the one key under which they keep the types.
        for by_kind in filter(None, (request.get(f"{name}_{form}_data") or {}).values()):
            table = by_kind[next(iter(kinds or by_kind))]
            return table if form == "matrix" else _shortest(source, table)
    return None


def _shortest(source: Source, graph: dict[str, Any]) -> Any:
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    size = checks.integer("waypoints", len(graph["offsets"]) - 1, 1, checks.MOST_MATRIX_ROWS)
    weights = np.array(graph.get("weights") or [1] * len(graph["edges"]), float)
    if not (weights >= 0).all():
        raise source.error("the weights of its waypoint graph must not be negative")
    links = csr_matrix((weights, graph["edges"], graph["offsets"]), (size, size))
    links.check_format()
    return dijkstra(links)


def _times(source: Source, fields: Fields, first: int) -> dict[str, Any]:
    """``first`` is the row of the first task."""
    found = {}
    if windows := fields.pop("task_time_windows", None):
        found["window"] = np.array([(0, np.inf)] * first + windows, float)
    if hours := fields.pop("vehicle_time_windows", None):
        found["hours"] = np.array(one_or_each(hours), float)
    if isinstance(fields.get("service_times"), list):  # Else each vehicle has its own.
        found["service"] = np.array([0] * first + fields.pop("service_times"), float)
    if limits := fields.pop("vehicle_max_times", None):
        found["max_length"] = one_or_each(limits)
        if windows:
            conventions.warn_of_waiting(source, "vehicle_max_times")
    return found


def _loads(fields: Fields, first: int, unused: list[str]) -> dict[str, Any]:
    """The pairs, and the first dimension of the demands. The others are added to ``unused``."""
    pairs = [(a + first, b + first) for a, b in fields.pop("pickup_and_delivery_pairs", ())]
    if any(min(pair) < first for pair in pairs):
        raise ValueError("a pair has a negative index")
    if not fields.keys() >= {"demand", "capacities"}:
        return {"pairs": pairs}
    demand, *others = fields.pop("demand")
    unused += [f"dimension {k + 2} of the capacities" for k in range(len(others))]
    return {
        "pairs": pairs,
        "demand": conventions.without_unloading([0] * first + demand, pairs),
        "capacity": one_or_each(fields.pop("capacities")[0]),
    }


def _allowed(fields: Fields, vehicles: int, first: int, tasks: int) -> Any:
    """A vehicle that is listed serves only its orders, and an order only its vehicles."""
    allowed = np.ones((vehicles, first + tasks), bool)
    for match in fields.pop("vehicle_order_match", ()):
        allowed[match["vehicle_id"], first:] &= np.isin(np.arange(tasks), match["order_ids"])
    for match in fields.pop("order_vehicle_match", ()):
        allowed[:, first:][:, match["order_id"]] &= np.isin(
            np.arange(vehicles), match["vehicle_ids"]
        )
    return None if allowed.all() else allowed
