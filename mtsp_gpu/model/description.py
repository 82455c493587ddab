"""The checked fields of a problem, and the facts that follow from them.

``Problem`` adds the checking. The rules are written against this class, so they need not import it.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.model import fleet
from mtsp_gpu.model.fleet import NOWHERE, Fleet
from mtsp_gpu.model.metrics import METRICS, Measure
from mtsp_gpu.support.arrays import Array, Bool, Float, Floats, Ints

TOLERANCE = 1e-9
"""The relative error allowed to float64 sums."""


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Description:
    """``Problem`` documents each field."""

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
    # The first release had only the fields above. An older pickle gets these defaults.
    end: int | tuple[int | None, ...] | None = None
    speed: float | tuple[float, ...] | None = None
    demand: Floats | None = None
    capacity: float | tuple[float | None, ...] | None = None
    allowed: Bool[Array, "salesman row"] | None = None
    salesman_names: tuple[str, ...] | None = None
    distance_unit: str | None = None
    time_unit: str | None = None
    max_distance: float | tuple[float | None, ...] | None = None
    fixed_cost: float | tuple[float, ...] | None = None
    window: Float[Array, "row 2"] | None = None
    hours: tuple[float, float] | tuple[tuple[float, float], ...] | None = None
    prize: Floats | None = None
    pairs: tuple[tuple[int, int], ...] | None = None
    reload: float | tuple[float | None, ...] | None = None
    clock: str | None = None
    details: Mapping[str, tuple[str, ...]] | None = None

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
        """Where each salesman starts and ends, how fast he is, and his usual limits."""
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
    def tours(self) -> bool:
        """Whether each route returns to its first stop, for want of a depot and an end."""
        return self.closed and self.depot is None and self.end is None

    @property
    def rings(self) -> bool:
        """Whether each route is a tour in which it does not matter which stop comes first."""
        return self.tours and self.window is None and self.pairs is None

    @property
    def bases(self) -> tuple[int, ...]:
        """The rows that are not stops: the depots, then the other ends."""
        rows = [own if isinstance(own, tuple) else (own,) for own in (self.depot, self.end)]
        return tuple(row for row in dict.fromkeys(rows[0] + rows[1]) if row is not None)

    @cached_property
    def stops(self) -> Ints:
        """The rows that are neither depots nor ends."""
        return frozen(np.delete(np.arange(self.size), list(self.bases)))

    @cached_property
    def required(self) -> Ints:
        """The stops that must be served: those with no prize, and those paired with one of them."""
        if self.prize is None:
            return self.stops
        bundle = self.bundle_ids[self.stops]
        return frozen(self.stops[np.isin(bundle, bundle[np.isinf(self.prize[self.stops])])])

    @cached_property
    def bundle_ids(self) -> Ints:
        """For each row, the lowest that pairs tie it to. One salesman serves all of a bundle."""
        return frozen(connected(self.size, self.pairs or ()))

    @property
    def bundle_count(self) -> int:
        """The number of bundles, where a stop in no pair counts as one."""
        return int(np.count_nonzero(self.bundle_ids[self.stops] == self.stops))

    @property
    def reloads(self) -> bool:
        """Whether a route may go back to its depot for a new load."""
        return self.reload is not None and self.capacity is not None

    @property
    def timed(self) -> bool:
        """Whether the time of day matters, so that salesmen may have to wait."""
        return self.window is not None or self.hours is not None

    @property
    def by_total(self) -> bool:
        """Whether the objective is the total, as against the longest or the last route."""
        return self.objective == "minsum"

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
        return frozen(ids)

    @cached_property
    def group_count(self) -> int:
        """The number of groups, where a stop in no group counts as one."""
        return int(np.count_nonzero(self.group_ids[self.stops] == self.stops))

    @cached_property
    def service_times(self) -> Floats:
        """The service that counts at each row: none at a depot."""
        return self.at_stops(self.service)

    @cached_property
    def demands(self) -> Floats:
        """The demand that counts at each row: none at a depot."""
        return self.at_stops(self.demand)

    def at_stops(self, by_row: Floats | None) -> Floats:
        """The amounts, with 0 at every row that is not a stop."""
        amounts = np.zeros(self.size)
        if by_row is not None:
            amounts[self.stops] = by_row[self.stops]
        return frozen(amounts)

    @cached_property
    def forbids_links(self) -> bool:
        return self.matrix is not None and bool(self.matrix.max() == np.inf)

    @property
    def units(self) -> tuple[str, str]:
        """The units of distances and of lengths. Each is empty where it is not known."""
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
        return frozen(METRICS[self.metric].points(self.coords))

    @property
    def degrees(self) -> Floats | None:
        """Each row's latitude and longitude, or None if the places are not on the globe."""
        return METRICS[self.metric].degrees(self.coords)

    @property
    def by_timetable(self) -> bool:
        """Whether the objective is a makespan that windows or hours can make differ from the
        longest route."""
        return self.objective == "makespan" and self.timed

    def distance(self, origin: Any, target: Any) -> Floats:
        """Return the float64 distance from each row in ``origin`` to its row in ``target``.

        The two broadcast, as NumPy's arrays do. A row is at no distance from itself.
        """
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
        """The salesman's name or number, as a heading."""
        return self.salesman_names[salesman] if self.salesman_names else f"Salesman {salesman}"

    def called(self, salesman: int) -> str:
        """The salesman's name or number, as it stands in a sentence."""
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


def connected(size: int, links: Iterable[Sequence[int]]) -> Ints:
    """For each of so many rows, the lowest that it is linked to, however indirectly."""
    root, (one, other) = np.arange(size), np.array(list(links), int).reshape(-1, 2).T
    while (root[one] != root[other]).any():
        ends = root[one], root[other]
        np.minimum.at(root, np.maximum(*ends), np.minimum(*ends))
        while (root != (lower := root[root])).any():
            root = lower
    return root


def frozen(value: Any) -> Any:
    """The value, made read-only if it is an array."""
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    return value
