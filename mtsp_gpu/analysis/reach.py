"""Which stops can be served at all, and the least that a route through each of them takes."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.errands import Errands
from mtsp_gpu.rules import rules_in
from mtsp_gpu.rules.pairs import PAIRS
from mtsp_gpu.support.arrays import Array, Bool, Float, Int, Ints


class Ways(NamedTuple):
    """Lower bounds on one salesman's distances to each stop, on to his end, and on both together.
    He stands for all who are like him."""

    salesman: int
    out: Float[Array, "instance stop"]
    home: Float[Array, "instance stop"]
    both: Float[Array, "instance stop"]


def has_short_cuts(arrays: ProblemArrays) -> bool:
    """Whether a detour may be shorter than the direct way."""
    return arrays.measure is None or arrays.measure.rounding == "nearest"


class Reach:
    """Tries each stop, and each pair, as an errand of each type of salesman."""

    def __init__(
        self,
        arrays: ProblemArrays,
        index: Ints,
        rows: Int[Array, "instance stop"],
        is_stop: Bool[Array, "instance stop"],
        ways: Callable[[], Iterable[Ways]],
    ) -> None:
        self._arrays, self._index, self._rows, self._ways = arrays, index, rows, ways
        self._rules, self._is_stop = rules_in(arrays), is_stop
        self._first, self._second = self._stops_of_errands()
        self._between: Array = 0.0
        if PAIRS in arrays.tables and not has_short_cuts(arrays):
            base = index[:, None] * arrays.places.shape[1]
            ends = [(base + self._of_errands(rows, own)).ravel() for own in self._both]
            self._between = arrays.distance(*ends).reshape(self._first.shape)

        # For each errand: its least length, that among the salesmen who are able, and their finish.
        by_anyone = length = finish = np.full(self._first.shape, np.inf)
        for errands in map(self._errands, ways()):
            own = np.where(errands.salesman < arrays.salesmen[index, None], errands.length, np.inf)
            by_anyone = np.minimum(by_anyone, own)
            for rule in self._rules:
                own = np.where(rule.rules_out(errands), np.inf, own)
            length = np.minimum(length, own)
            for rule in self._rules:
                own = np.maximum(own, rule.errand_finish(errands))
            finish = np.minimum(finish, own)
        self._hopeless = np.isinf(length)
        self.able: Bool[Array, "instance stop"] = ~self._at_stops(self._hopeless)
        """False where no routes that keep the rules can serve the stop."""
        self.length = self._at_stops(np.where(self._hopeless, by_anyone, length))
        """No route through the stop is shorter."""
        self.finish = self._at_stops(np.where(self._hopeless, by_anyone, finish))
        """No route through the stop is over sooner."""

    def why_not(self, place: int, stop: int) -> str:
        """Why nobody can serve a stop of the instance that has this place in the index."""
        involved = (self._first[place] == stop) | (self._second[place] == stop)
        errand = int((involved & self._hopeless[place]).argmax())
        problem, shape = self._arrays.problem(int(self._index[place])), self._first.shape
        each = [
            [np.broadcast_to(part, shape)[place, errand] for part in self._errands(ways)[1:]]
            for ways in self._ways()
            if ways.salesman < problem.salesmen
        ]
        errands = Errands(self._arrays, *map(np.array, zip(*each, strict=True)))
        against = [rule for rule in self._rules if np.any(rule.rules_out(errands))]
        for rule in against:
            if np.all(rule.rules_out(errands)) and (why := rule.errand_fault(problem, errands)):
                return why
        limits = " and ".join(rule.title for rule in against if not rule.hard)
        return f"no salesman who may serve {errands.in_words()} can do so within {limits}"

    @property
    def _both(self) -> tuple[Ints, Ints]:
        return self._first, self._second

    def _stops_of_errands(self) -> Int[Array, "2 instance errand"]:
        """Places on the stop axis. Each stop has an errand to itself, and the pairs follow."""
        lone = np.broadcast_to(np.arange(self._rows.shape[1]), (2, *self._rows.shape))
        if PAIRS not in self._arrays.tables:
            return lone
        places = np.zeros((len(self._index), self._arrays.rows.max()), int)
        instance, stop = np.nonzero(self._is_stop)
        places[instance, self._rows[instance, stop]] = stop
        pairs = np.moveaxis(self._arrays.tables[PAIRS][self._index], 2, 0)
        return np.concatenate([lone, places[np.arange(len(places))[:, None], pairs]], axis=2)

    def _of_errands(self, by_stop: Array, stops: Ints) -> Array:
        return by_stop if by_stop.shape == stops.shape else np.take_along_axis(by_stop, stops, 1)

    def _errands(self, ways: Ways) -> Errands:
        out, home = (
            self._of_errands(ways.out, self._first),
            self._of_errands(ways.home, self._second),
        )
        whole = np.maximum(*(self._of_errands(ways.both, own) for own in self._both))
        return Errands(
            self._arrays,
            self._index[:, None],
            np.array(ways.salesman),
            self._of_errands(self._rows, self._first),
            self._of_errands(self._rows, self._second),
            out,
            self._between,
            home,
            np.maximum(whole, out + self._between + home),
        )

    def _at_stops(self, by_errand: Array) -> Array:
        """For each stop, the greatest value of the errands that it is in; 0 in the padding."""
        stops = self._rows.shape[1]
        found, instance = by_errand[:, :stops].copy(), np.arange(len(by_errand))[:, None]
        for own in self._both:
            np.maximum.at(found, (instance, own[:, stops:]), by_errand[:, stops:])
        return np.where(self._is_stop, found, np.zeros((), found.dtype))
