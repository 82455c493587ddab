"""What is to be solved."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, fields
from datetime import datetime
from functools import cached_property, wraps
from inspect import signature
from typing import Any, ParamSpec, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mtsp_gpu.errors import InputError
from mtsp_gpu.model import checks, clock, fleet, units
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.description import Description, frozen
from mtsp_gpu.model.keywords import SERVICE, SPEED, PerSalesman, Shape
from mtsp_gpu.model.metrics import METRICS
from mtsp_gpu.rules import RULES, Rule, possible, rules_of
from mtsp_gpu.rules.allowed import Permissions
from mtsp_gpu.support.arrays import Ints

OBJECTIVES = ("minmax", "minsum", "makespan")
DECLARED = (SERVICE, SPEED, *dict.fromkeys(own for rule in RULES for own in rule.keywords))
"""The keywords that say for themselves how they are checked and laid out as arrays."""
PER_ROW = ("names", *(keyword.name for keyword in DECLARED if keyword.axes[0] == "row"))
"""The fields, besides the places, that have one entry for each row."""
PER_SALESMAN = ("depot", "end", *(own.name for own in DECLARED if isinstance(own, PerSalesman)))
"""The fields that are one value for all, or a tuple with an entry for each salesman."""
UNITS = ("distance_unit", "time_unit", "clock")
"""The fields that only label figures."""
COSMETIC = (*UNITS, "details")
"""The fields that no answer depends on. Problems that differ in no other are equal."""
_OF_SALESMEN = tuple(keyword for keyword in DECLARED if "salesman" in keyword.axes)


class Frame(Protocol):
    """A table with labelled columns, such as a data frame of pandas or Polars."""

    @property
    def columns(self) -> object: ...


Row: TypeAlias = int | str
"""A row's number or its name."""
Limits: TypeAlias = ArrayLike | Sequence[float | None] | None
"""One number, or one for each salesman. None is no limit."""
Span: TypeAlias = Sequence[float | None]
"""An earliest and a latest time. None leaves a side open."""
Labels: TypeAlias = ArrayLike | Sequence[Hashable] | None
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
class Problem(Description):
    """The places to visit, the salesmen who visit them, and the rules that their routes must keep.

    A place is known by its row, counted from 0. By default, row 0 is the depot and every other row
    is a stop. ``end``, ``speed``, ``fixed_cost``, ``hours``, ``reload`` and every limit are one
    value, or one per salesman. A problem is checked when it is built, and cannot be changed.

    Args:
        coords: A row of two or three numbers per place: lists, NumPy, JAX or CuPy. A data frame
            is read as the same table would be from a file, and given arguments win over it.
        matrix: Distances from row to column, in place of ``coords``; it need not be symmetric. If
            both are given, the matrix is measured and the coordinates are drawn. ``inf`` forbids
            a link.
        salesmen: How many routes. By default one, or as many as another argument lists.
        objective: ``"minmax"`` for the longest route, with ties broken by the total length;
            ``"minsum"`` for the total; or ``"makespan"`` for the last finishing time, waiting
            included.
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
        max_distance: The farthest that a route may travel, whatever the speed and the service.
        fixed_cost: With ``"minsum"``, added to the objective for each salesman who goes out. It is
            in the unit of the lengths. Set ``min_stops=0`` to let salesmen stay at home.
        window: For each row, the earliest and the latest start of service, in the unit of the
            lengths. None, NaN or inf leaves a side open. On a depot's or an end's row, it bounds
            leaving and arriving. Time starts at 0.
        hours: ``(from, until)``: when a salesman may leave, and by when he must have finished.
        prize: One number, or one per row: the stop may be left out. None or inf means that it may
            not. The most prize that the limits allow comes first, and the objective breaks ties.
        pairs: ``[(first, second), ...]``, as rows or names. One salesman serves both, in that
            order. The first's demand goes on board there, and comes off at the second.
        reload: The time that it takes to fetch a new load at the depot; 0 is free.
        clock: What time 0 stands for: ``"00:00"``, or a date and time. It labels figures only.
        details: A mapping from a heading, such as ``"address"``, to a text per row. It is only
            passed on to the outputs. None or NaN is an empty text.

    Raises:
        InputError: An argument is wrong, or simple arithmetic shows that no routes can meet the
            limits.

    Examples:
        >>> import mtsp_gpu as mtsp
        >>> problem = mtsp.Problem([(0, 0), (3, 0), (3, 4), (0, -6)], salesmen=2)
        >>> problem.depots, problem.stops.tolist()
        ((0, 0), [1, 2, 3])
        >>> float(problem.distance(0, 2))
        5.0
        >>> problem.replace(salesmen=3).salesmen
        3
    """

    @_reading_frames
    def __init__(
        self,
        coords: ArrayLike | Frame | None = None,
        salesmen: int | None = None,
        *,
        matrix: ArrayLike | Frame | None = None,
        objective: str = "minmax",
        depot: Row | Sequence[Row] | Ints | None = 0,
        closed: bool = True,
        metric: str = "euclidean",
        min_stops: ArrayLike = 1,
        max_stops: Limits = None,
        max_length: Limits = None,
        service: ArrayLike | None = None,
        groups: Labels = None,
        names: Labels = None,
        end: Row | Sequence[Row | None] | Ints | None = None,
        speed: ArrayLike | None = None,
        demand: ArrayLike | None = None,
        capacity: Limits = None,
        allowed: Permissions | None = None,
        salesman_names: Labels = None,
        distance_unit: str | None = None,
        time_unit: str | None = None,
        max_distance: Limits = None,
        fixed_cost: ArrayLike | Sequence[float | None] | None = None,
        window: ArrayLike | Sequence[Span | None] | None = None,
        hours: ArrayLike | Span | Sequence[Span | None] | None = None,
        prize: ArrayLike | Sequence[float | None] | None = None,
        pairs: Iterable[Sequence[Row]] | Ints | None = None,
        reload: Limits = None,
        clock: str | datetime | None = None,
        details: Mapping[str, Labels] | None = None,
    ) -> None:
        self.__setstate__(_checked(dict(locals())))
        if isinstance(self.depot, tuple) and len(self.depot) != self.salesmen:
            raise InputError(
                f"depot lists {len(self.depot)} rows for {self.salesmen} salesmen; "
                "give one row, or one per salesman"
            )
        if depot is None and closed and isinstance(self.end, tuple) and None in self.end:
            raise InputError("with no depot, give every salesman an end, or set closed=False")
        possible.check(self, mixed=self.mixed)

    def keywords(self) -> dict[str, Any]:
        """The arguments that would build this problem again."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def replace(self, **changes: Any) -> Problem:
        """Return a copy with some arguments changed. Another number of rows drops the ``details``.

        Raises:
            InputError: The changed problem is not valid.
        """
        places = [changes.get(name) for name in ("coords", "matrix")]
        if any(isinstance(own, Sized) and len(own) != self.size for own in places):
            changes.setdefault("details", None)
        return Problem(**self.keywords() | changes)

    def __getstate__(self) -> dict[str, Any]:
        return self.keywords()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({name: frozen(value) for name, value in state.items()})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and all(
            np.array_equal(mine, getattr(other, name))
            if isinstance(mine, np.ndarray)
            else bool(np.all(mine == getattr(other, name)))
            for name, mine in self.keywords().items()
            if name not in COSMETIC
        )

    def __hash__(self) -> int:
        return hash((self.size, self.salesmen, self.objective, self.depot))

    def __repr__(self) -> str:
        metric = self.metric if self.matrix is None else "matrix"
        return (
            f"<Problem: {len(self.stops)} stops, salesmen={self.salesmen}, {self.objective}, "
            f"depot={self.depot}, {metric}>"
        )

    @cached_property
    def rules(self) -> tuple[Rule, ...]:
        """The rules that this problem uses."""
        return rules_of(self)

    @cached_property
    def mixed(self) -> bool:
        """Whether the salesmen differ in more than where they start and end."""
        return any(keyword.differs(self) for keyword in _OF_SALESMEN)

    @cached_property
    def types(self) -> Ints:
        """For each salesman, the first who is like him in every way."""
        tables = [own.table(self) for own in _OF_SALESMEN if own.differs(self)]
        traits = zip(self.fleet.start, self.fleet.end, *tables, strict=True)
        first: dict[bytes, int] = {}
        described = (b"".join(trait.tobytes() for trait in own) for own in traits)
        return frozen(np.array([first.setdefault(own, k) for k, own in enumerate(described)]))

    def with_matrix(self, matrix: np.ndarray) -> Problem:
        """A copy with other distances, for the search. Nothing is checked again."""
        return self.unchecked(matrix=matrix)

    def unchecked(self, **fields: Any) -> Problem:
        """A copy with other fields, for the search. They must be in their checked form."""
        copy = object.__new__(Problem)
        copy.__setstate__(self.keywords() | fields)
        return copy


KEYWORDS = tuple(field.name for field in fields(Problem))


def arrays_of(problems: Sequence[Problem]) -> ProblemArrays:
    """Problems with one metric, or all with matrices, as arrays with an instance axis."""
    rules = {rule for problem in problems for rule in problem.rules}
    return ProblemArrays.of(problems, [own for rule in rules for own in rule.keywords])


def _checked(given: dict[str, Any]) -> dict[str, Any]:
    """The fields of a problem, from the arguments that it was given."""
    coords: Any = given["coords"]
    matrix, depot = given["matrix"], given["depot"]
    if coords is None and matrix is None:
        raise InputError("a problem needs coords or a matrix")
    metric = checks.choice("metric", given["metric"], METRICS)
    coords = None if coords is None else checks.coordinates(coords, metric)
    rows = None if coords is None else len(coords)
    names = checks.labels("names", given["names"], rows)
    names = None if names is None else tuple(map(str, names))
    matrix = None if matrix is None else checks.matrix(matrix, rows, names)
    rows = len(coords if matrix is None else matrix)
    names = checks.labels("names", names, rows)
    details = checks.details(given["details"], rows)

    centroid = isinstance(depot, str) and depot == "centroid"
    if centroid and matrix is not None:
        raise InputError('depot="centroid" needs coordinates; a matrix has no centroid')
    depot = rows if centroid else checks.depot(depot, rows, names)
    salesmen = _fleet_size(given | {"depot": depot})
    shape = Shape(rows, salesmen, names, fleet.salesman_names(given["salesman_names"], salesmen))
    declared = {own.name: own.checked(given[own.name], shape) for own in DECLARED}
    if centroid:
        coords = np.vstack([coords, METRICS[metric].centroid(coords)])
        names = None if names is None else (*names, "centroid")
        details = details and {heading: (*texts, "") for heading, texts in details.items()}
        for own in DECLARED:
            if declared[own.name] is not None:
                declared[own.name] = own.with_extra_row(declared[own.name])

    def end_row(name: str, item: Any) -> int | None:
        return None if item is None else checks.row(name, item, rows + centroid, names)

    distance_unit, time_unit = given["distance_unit"], given["time_unit"]
    return declared | {
        "coords": coords,
        "matrix": matrix,
        "salesmen": salesmen,
        "objective": checks.choice("objective", given["objective"], OBJECTIVES),
        "depot": depot,
        "closed": checks.flag("closed", given["closed"]),
        "metric": metric,
        "names": names,
        "end": fleet.each("end", given["end"], salesmen, end_row),
        "salesman_names": shape.salesman_names,
        "distance_unit": distance_unit
        and checks.choice("distance_unit", distance_unit, [*units.METRES, *units.SECONDS]),
        "time_unit": time_unit and checks.choice("time_unit", time_unit, units.SECONDS),
        "clock": clock.checked(given["clock"]),
        "details": details,
    }


def _fleet_size(given: dict[str, Any]) -> int:
    """The number of salesmen that is given, or else that another argument lists."""
    salesmen = given["salesmen"]
    if salesmen is None:
        sizes = [
            len(fleet.listed(given[name]) or ()) for name in ("depot", "salesman_names", "end")
        ]
        sizes += [keyword.salesmen_in(given[keyword.name]) for keyword in _OF_SALESMEN]
        salesmen = next((size for size in sizes if size > 1), 1)
    return checks.integer("salesmen", salesmen, 1, checks.MOST_SALESMEN)
