"""What is to be solved."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property, wraps
from inspect import signature
from typing import Any, ParamSpec

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.model import checks
from mtsp_gpu.model.metrics import METRICS, Measure
from mtsp_gpu.support.arrays import Floats, Ints

OBJECTIVES = ("minmax", "minsum")
PER_ROW = ("service", "groups", "names")
"""The fields, besides the places, that have an entry for each row."""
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
            both are given, the matrix is measured and the coordinates are drawn.
        salesmen: How many routes. By default one, or one per depot if several are listed.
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
    """

    coords: Floats | None
    matrix: Floats | None
    salesmen: int
    objective: str
    depot: int | tuple[int, ...] | None
    closed: bool
    metric: str
    min_stops: int
    max_stops: int | None
    max_length: float | None
    service: Floats | None
    groups: tuple[Hashable, ...] | None
    names: tuple[str, ...] | None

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
        min_stops: int = 1,
        max_stops: int | None = None,
        max_length: float | None = None,
        service: Any = None,
        groups: Any = None,
        names: Any = None,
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
        service = None if service is None else checks.service(service, count)

        if isinstance(depot, str) and depot == "centroid":
            if matrix is not None:
                raise InputError('depot="centroid" needs coordinates; a matrix has no centroid')
            coords = np.vstack([coords, METRICS[metric].centroid(coords)])
            service = None if service is None else np.append(service, 0.0)
            groups = None if groups is None else (*groups, None)
            names = None if names is None else (*names, "centroid")
            depot, count = count, count + 1
        depot = checks.depot(depot, count, names)
        if salesmen is None:
            salesmen = len(depot) if isinstance(depot, tuple) else 1
        self.__setstate__(
            {
                "coords": coords,
                "matrix": matrix,
                "salesmen": checks.integer("salesmen", salesmen, 1, checks.MOST_SALESMEN),
                "objective": checks.choice("objective", objective, OBJECTIVES),
                "depot": depot,
                "closed": checks.flag("closed", closed),
                "metric": metric,
                "min_stops": checks.integer("min_stops", min_stops, 0),
                "max_stops": None
                if max_stops is None
                else checks.integer("max_stops", max_stops, 1),
                "max_length": None
                if max_length is None
                else checks.amount("max_length", checks.in_seconds("max_length", max_length)),
                "service": service,
                "groups": groups,
                "names": names,
            }
        )
        self._check_counts()

    def _check_counts(self) -> None:
        """Refuse what no routes could meet."""
        salesmen, stops, least, most = (
            self.salesmen,
            self.stop_count,
            self.min_stops,
            self.max_stops,
        )
        if isinstance(self.depot, tuple) and len(self.depot) != salesmen:
            raise InputError(
                f"depot lists {len(self.depot)} rows for {salesmen} salesmen; "
                "give one row, or one per salesman"
            )
        fleet = "1 salesman" if salesmen == 1 else f"{salesmen} salesmen"
        need = f"{fleet} need{'s' * (salesmen == 1)}"
        if not stops:
            raise InputError("there are no stops: every row is a depot")
        if most is not None and most < least:
            raise InputError(f"min_stops={least} is more than max_stops={most}")
        if salesmen * least > stops:
            advice = "min_stops=0 lets salesmen idle" if least == 1 else f"min_stops={least} each"
            raise InputError(f"{need} {salesmen * least} stops; there are {stops} ({advice})")
        if most is not None and salesmen * most < stops:
            raise InputError(
                f"{fleet} with max_stops={most} can serve {salesmen * most} stops; "
                f"there are {stops}"
            )
        if self.groups is not None:
            sizes = Counter(self.group_ids[self.stops].tolist())
            row, size = sizes.most_common(1)[0]
            if least and len(sizes) < salesmen:
                raise InputError(f"{need} {salesmen} groups; there are {len(sizes)}")
            if most is not None and size > most:
                raise InputError(f"group {self.groups[row]!r} has {size} stops; max_stops={most}")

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
            np.array_equal(mine, theirs)
            if isinstance(mine, np.ndarray)
            else bool(np.all(mine == theirs))
            for mine, theirs in zip(
                self.keywords().values(), other.keywords().values(), strict=True
            )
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
    def stops(self) -> Ints:
        """The rows that must be visited."""
        return _frozen(np.delete(np.arange(self.size), list(self.depots)))

    @property
    def stop_count(self) -> int:
        if isinstance(self.depot, tuple):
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
        times = np.zeros(self.size)
        if self.service is not None:
            times[self.stops] = self.service[self.stops]
        return _frozen(times)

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

    def path(self, salesman: int, route: Sequence[int]) -> list[int]:
        """Every row that a salesman passes, from his depot and back to the start if closed."""
        path = [*self.depots[salesman : salesman + 1], *route] if len(route) else []
        return path + path[:1] if self.closed and len(path) > 1 else path


KEYWORDS = tuple(field.name for field in fields(Problem))


def _frozen(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    return value
