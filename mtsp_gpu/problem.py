"""What is to be solved."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property, wraps
from inspect import signature
from typing import Any, ParamSpec

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.model import checks, fleet, possible, units
from mtsp_gpu.model.fleet import NOWHERE, Fleet
from mtsp_gpu.model.metrics import METRICS, Measure
from mtsp_gpu.support.arrays import Array, Bool, Floats, Ints

OBJECTIVES = ("minmax", "minsum")
PER_ROW = ("service", "groups", "names", "demand")
"""The fields, besides the places and ``allowed``, that have an entry for each row."""
PER_SALESMAN = ("depot", "end", "speed", "min_stops", "max_stops", "max_length", "capacity")
"""The fields that are one value for all, or a tuple with an entry for each salesman."""
UNITS = ("distance_unit", "time_unit")
"""The fields that only label figures. Problems that differ in no other are equal."""
_Arguments = ParamSpec("_Arguments")


def _reading_frames(init: Callable[_Arguments, None]) -> Callable[_Arguments, None]:
    """Let data frames supply the arguments that are not given, which ``init`` cannot tell."""

    @wraps(init)
    def reading(*by_place: Any, **by_name: Any) -> None:
        if any(
            map(checks.is_frame, (*by_place[1:2], by_name.get("coords"), by_name.get("matrix")))
        ):
            from mtsp_gpu.io.formats.frames import unpacked

            given = signature(init).bind(*by_place, **by_name).arguments
            by_place, by_name = (given.pop("self"),), unpacked(given)
        init(*by_place, **by_name)

    return reading


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Problem:
    """Stops, salesmen and limits. Immutable, and checked when it is built.

    Args:
        coords: A row of two or three numbers per place: lists, NumPy, JAX or CuPy. A data frame
            is read as the same table would be from a file, and given arguments win over it.
        matrix: Distances from row to column, in place of ``coords``; it need not be symmetric. If
            both are given, the matrix is measured and the coordinates are drawn. ``inf`` forbids
            a link.
        salesmen: How many routes. By default one, or as many as another argument lists.
        objective: ``"minmax"`` for the longest route, with ties broken by the total length, or
            ``"minsum"`` for the total.
        depot: A row, a row per salesman, ``"centroid"`` (added as the last row) or None.
        closed: If false, routes end at their last stop.
        metric: ``"euclidean"``, ``"manhattan"``, ``"haversine"`` (latitude and longitude to
            kilometres) or one of TSPLIB's in lower case, such as ``"euc_2d"``.
        min_stops: The fewest stops on a route. Depots are not stops.
        max_stops: The most stops on a route.
        max_length: The longest that a route may be, service included.
        service: Time spent at each row, added to the route that serves it. A depot's is ignored.
        groups: A label per row. A group's stops are visited in one unbroken run. Depots' labels
            are ignored, and None, NaN or an empty label leaves a stop in no group.
        names: A name per row.
        end: The row or name where a route finishes, whatever ``closed`` says. It is not a stop.
        speed: A route's length is then its time: travel / speed + service.
        demand: What each row adds to its route's load. A depot's is ignored.
        capacity: The greatest load of a route.
        allowed: Who may serve what: booleans of shape (salesmen, rows), or a mapping from a row
            or a name to a salesman or several.
        salesman_names: A name per salesman.
        distance_unit: Such as ``"km"``, or ``"s"`` for a matrix of times. It labels figures only.
        time_unit: The same for lengths, if there is a speed.

    ``end``, ``speed``, ``capacity`` and the three limits are one value, or one per salesman.
    """

    coords: Floats | None
    matrix: Floats | None
    salesmen: int
    objective: str
    depot: int | tuple[int, ...] | None
    closed: bool
    metric: str
    min_stops: int | tuple[int, ...]
    max_stops: int | tuple[int | None, ...] | None
    max_length: float | tuple[float | None, ...] | None
    service: Floats | None
    groups: tuple[Hashable, ...] | None
    names: tuple[str, ...] | None
    # The defaults stand in for what an older pickle lacks.
    end: int | tuple[int | None, ...] | None = None
    speed: float | tuple[float, ...] | None = None
    demand: Floats | None = None
    capacity: float | tuple[float | None, ...] | None = None
    allowed: Bool[Array, "salesman row"] | None = None
    salesman_names: tuple[str, ...] | None = None
    distance_unit: str | None = None
    time_unit: str | None = None

    @_reading_frames
    def __init__(
        self,
        coords: Any = None,
        salesmen: int | None = None,
        *,
        matrix: Any = None,
        objective: str = "minmax",
        depot: int | Sequence[int] | str | None = 0,
        closed: bool = True,
        metric: str = "euclidean",
        min_stops: Any = 1,
        max_stops: Any = None,
        max_length: Any = None,
        service: Any = None,
        groups: Any = None,
        names: Any = None,
        end: Any = None,
        speed: Any = None,
        demand: Any = None,
        capacity: Any = None,
        allowed: Any = None,
        salesman_names: Any = None,
        distance_unit: str | None = None,
        time_unit: str | None = None,
    ) -> None:
        if coords is None and matrix is None:
            raise InputError("a problem needs coords or a matrix")
        metric = checks.choice("metric", metric, METRICS)
        coords = None if coords is None else checks.coordinates(coords, metric)
        count = None if coords is None else len(coords)
        names = checks.labels("names", names, count)
        names = None if names is None else tuple(map(str, names))
        matrix = None if matrix is None else checks.matrix(matrix, count, names)
        count = len(coords if matrix is None else matrix)
        names, groups = checks.labels("names", names, count), checks.labels("groups", groups, count)
        service = None if service is None else checks.per_row("service", service, count)
        demand = None if demand is None else checks.per_row("demand", demand, count)

        centroid = isinstance(depot, str) and depot == "centroid"
        if centroid and matrix is not None:
            raise InputError('depot="centroid" needs coordinates; a matrix has no centroid')
        depot = count if centroid else checks.depot(depot, count, names)
        if salesmen is None:
            lists = depot, salesman_names, end, speed, capacity, min_stops, max_stops, max_length
            salesmen = next((len(own) for own in map(fleet.listed, lists) if own and own[1:]), 1)
            if salesmen == 1 and np.ndim(checks.on_host(allowed)) == 2:
                salesmen = len(allowed)
        salesmen = checks.integer("salesmen", salesmen, 1, checks.MOST_SALESMEN)
        salesman_names = fleet.salesman_names(salesman_names, salesmen)
        allowed = fleet.allowed(allowed, (salesmen, count), names, salesman_names)
        if centroid:
            coords = np.vstack([coords, METRICS[metric].centroid(coords)])
            service = None if service is None else np.append(service, 0.0)
            demand = None if demand is None else np.append(demand, 0.0)
            groups = None if groups is None else (*groups, None)
            names = None if names is None else (*names, "centroid")
            if allowed is not None:
                allowed = np.pad(allowed, ((0, 0), (0, 1)), constant_values=True)

        def end_row(name: str, item: Any) -> int | None:
            return None if item is None else checks.row(name, item, count + centroid, names)

        self.__setstate__(
            {
                "coords": coords,
                "matrix": matrix,
                "salesmen": salesmen,
                "objective": checks.choice("objective", objective, OBJECTIVES),
                "depot": depot,
                "closed": checks.flag("closed", closed),
                "metric": metric,
                "min_stops": fleet.each("min_stops", min_stops, salesmen, fleet.min_stops),
                "max_stops": fleet.each("max_stops", max_stops, salesmen, fleet.max_stops),
                "max_length": fleet.each("max_length", max_length, salesmen, fleet.limit),
                "service": service,
                "groups": groups,
                "names": names,
                "end": fleet.each("end", end, salesmen, end_row),
                "speed": fleet.speed(speed, salesmen),
                "demand": demand,
                "capacity": fleet.each("capacity", capacity, salesmen, fleet.limit),
                "allowed": allowed,
                "salesman_names": salesman_names,
                "distance_unit": distance_unit
                and checks.choice("distance_unit", distance_unit, [*units.METRES, *units.SECONDS]),
                "time_unit": time_unit and checks.choice("time_unit", time_unit, units.SECONDS),
            }
        )
        if isinstance(depot, tuple) and len(depot) != salesmen:
            raise InputError(
                f"depot lists {len(depot)} rows for {salesmen} salesmen; "
                "give one row, or one per salesman"
            )
        if depot is None and closed and isinstance(self.end, tuple) and None in self.end:
            raise InputError("with no depot, give every salesman an end, or set closed=False")
        possible.check(self)

    def keywords(self) -> dict[str, Any]:
        """The arguments that would build this problem again."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def replace(self, **changes: Any) -> Problem:
        """A copy with some arguments changed."""
        return Problem(**self.keywords() | changes)

    def __getstate__(self) -> dict[str, Any]:
        return self.keywords()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({name: _frozen(value) for name, value in state.items()})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and all(
            np.array_equal(mine, getattr(other, name))
            if isinstance(mine, np.ndarray)
            else bool(np.all(mine == getattr(other, name)))
            for name, mine in self.keywords().items()
            if name not in UNITS
        )

    def __hash__(self) -> int:
        return hash((self.size, self.salesmen, self.objective, self.depot))

    def __repr__(self) -> str:
        metric = self.metric if self.matrix is None else "matrix"
        return (
            f"<Problem: {len(self.stops)} stops, salesmen={self.salesmen}, {self.objective}, "
            f"depot={self.depot}, {metric}>"
        )

    @property
    def size(self) -> int:
        """The number of rows, depots included."""
        return len(self.points if self.matrix is None else self.matrix)

    @cached_property
    def depots(self) -> tuple[int, ...]:
        """Each salesman's depot row; empty if there is no depot."""
        if self.depot is None:
            return ()
        return self.depot if isinstance(self.depot, tuple) else (self.depot,) * self.salesmen

    @cached_property
    def fleet(self) -> Fleet:
        count, stops = self.salesmen, self.stop_count
        start, end = (fleet.spread(own, count, NOWHERE) for own in (self.depot, self.end))
        if self.closed:
            end[end == NOWHERE] = start[end == NOWHERE]
        return Fleet(
            start,
            end,
            fleet.spread(self.speed, count, 1.0),
            fleet.spread(self.min_stops, count, 0),
            np.minimum(fleet.spread(self.max_stops, count, stops), stops).astype(int),
            fleet.spread(self.max_length, count, np.inf),
            fleet.spread(self.capacity, count, np.inf),
        )

    @property
    def sizes(self) -> tuple[int, int]:
        """The fewest and the most stops that a route may have, if it has any."""
        return max(int(self.fleet.min_stops.min()), 1), int(self.fleet.max_stops.max())

    @property
    def mixed(self) -> bool:
        """Whether the salesmen differ in more than where they start and end."""
        own = self.speed, self.min_stops, self.max_stops, self.max_length, self.capacity
        return self.allowed is not None or tuple in map(type, own)

    @cached_property
    def types(self) -> Ints:
        """For each salesman, the first who is like him in every way."""
        first: dict[Hashable, int] = {}
        permits = [b""] * self.salesmen if self.allowed is None else map(bytes, self.allowed)
        traits = zip(*(column.tolist() for column in self.fleet), permits, strict=True)
        return _frozen(np.array([first.setdefault(own, k) for k, own in enumerate(traits)]))

    @property
    def tours(self) -> bool:
        """Whether each route returns to its first stop, for want of a depot and an end."""
        return self.closed and self.depot is None and self.end is None

    @property
    def bases(self) -> tuple[int, ...]:
        """The rows that are not stops: the depots, then the other ends."""
        rows = [own if isinstance(own, tuple) else (own,) for own in (self.depot, self.end)]
        return tuple(row for row in dict.fromkeys(rows[0] + rows[1]) if row is not None)

    @cached_property
    def stops(self) -> Ints:
        """The rows that must be visited."""
        return _frozen(np.delete(np.arange(self.size), list(self.bases)))

    @property
    def stop_count(self) -> int:
        if isinstance(self.depot, tuple) or self.end is not None:
            return len(self.stops)
        return self.size - (self.depot is not None)

    @cached_property
    def group_ids(self) -> Ints:
        """For each row, the first stop of its group. A row in no group stands for itself."""
        ids = np.arange(self.size)
        if self.groups is not None:
            first: dict[Hashable, int] = {}
            for row in self.stops.tolist():
                if self.groups[row] not in (None, ""):
                    ids[row] = first.setdefault(self.groups[row], row)
        return _frozen(ids)

    @cached_property
    def group_count(self) -> int:
        """A stop in no group counts as one."""
        return int(np.count_nonzero(self.group_ids[self.stops] == self.stops))

    @cached_property
    def service_times(self) -> Floats:
        """The service that counts at each row: none at a depot."""
        return self._at_stops(self.service)

    @cached_property
    def demands(self) -> Floats:
        """The same for the demand."""
        return self._at_stops(self.demand)

    def _at_stops(self, by_row: Floats | None) -> Floats:
        amounts = np.zeros(self.size)
        if by_row is not None:
            amounts[self.stops] = by_row[self.stops]
        return _frozen(amounts)

    @cached_property
    def forbids_links(self) -> bool:
        return self.matrix is not None and bool(self.matrix.max() == np.inf)

    @property
    def units(self) -> tuple[str, str]:
        """Of distances, and of lengths. Each is empty where it is not known."""
        on_earth = self.matrix is None and self.measure.radius
        distance = self.distance_unit or ("km" if on_earth else "")
        return distance, distance if self.speed is None else self.time_unit or ""

    @cached_property
    def symmetric(self) -> bool:
        """Whether every distance is the same both ways."""
        return self.matrix is None or bool(np.array_equal(self.matrix, self.matrix.T))

    @property
    def measure(self) -> Measure:
        return METRICS[self.metric].measure

    @cached_property
    def points(self) -> Floats:
        """The rows in the space where ``measure`` applies: on a sphere, for latitudes."""
        if self.coords is None:
            raise InputError("this needs coordinates, and the problem has only a matrix")
        return _frozen(METRICS[self.metric].points(self.coords))

    def distance(self, origin: Any, target: Any) -> Floats:
        """Float64 distances between rows, which broadcast. A row is at no distance from itself."""
        origin, target = np.asarray(origin, np.intp), np.asarray(target, np.intp)
        if self.matrix is not None:
            length = self.matrix[origin, target]
        else:
            length = self.measure.length(
                np, [axis[origin] - axis[target] for axis in self.points.T]
            )
        return np.where(origin == target, 0.0, length)

    def name(self, row: int) -> str:
        """The row's name, or its number."""
        return str(row) if self.names is None else self.names[row]

    def salesman_name(self, salesman: int) -> str:
        """As a heading."""
        return self.salesman_names[salesman] if self.salesman_names else f"Salesman {salesman}"

    def called(self, salesman: int) -> str:
        """A salesman, in a sentence."""
        names = self.salesman_names
        return f"salesman {salesman if names is None else repr(names[salesman])}"

    def legs(self, salesman: Any, stops: Any) -> tuple[Floats, Floats]:
        """The distances to begin a route at some stops, and to end it there. They broadcast."""
        start, end = self.fleet.start[salesman], self.fleet.end[salesman]
        return (
            self.distance(np.where(start == NOWHERE, stops, start), stops),
            self.distance(stops, np.where(end == NOWHERE, stops, end)),
        )

    def path(self, salesman: int, route: Sequence[int]) -> list[int]:
        """Every row that a salesman passes, from start to end. One who is idle goes nowhere."""
        if not len(route):
            return []
        end = route[0] if self.tours and len(route) > 1 else int(self.fleet.end[salesman])
        return [*self.depots[salesman : salesman + 1], *route, *[end] * (end != NOWHERE)]


KEYWORDS = tuple(field.name for field in fields(Problem))


def _frozen(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    return value
