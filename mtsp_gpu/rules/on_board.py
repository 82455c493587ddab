"""``capacity`` where the load changes along a route, because of ``pairs`` or ``reload``.

A pair carries its first stop's demand from there to its second. The demand of a stop that is in no
pair is on board from the depot until that stop. The load must never be above the capacity.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mtsp_gpu.errors import InputError, InputWarning
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.description import TOLERANCE, Description
from mtsp_gpu.model.errands import Errands
from mtsp_gpu.model.keywords import RELOAD
from mtsp_gpu.model.steps import Steps, running_sum
from mtsp_gpu.rules.base import Advance, ExactModel, Gauge, Least, RouteSums, Rule, SetSums, overrun
from mtsp_gpu.rules.capacity import (
    CAPACITY,
    DEMAND,
    Capacity,
    check_room,
    largest_capacity,
    load_varies,
)
from mtsp_gpu.rules.pairs import PAIRS
from mtsp_gpu.rules.reload import trips_are_like_routes
from mtsp_gpu.search.state.order_rules import (
    Insertion,
    Judgement,
    PathRule,
    Stretch,
    Summary,
    Tables,
)
from mtsp_gpu.search.state.rules import Nodes, RuleArrays
from mtsp_gpu.support.arrays import Array, Float, Floats, Ints

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend


def amounts(arrays: ProblemArrays, index: Ints) -> Float[Array, "2 instance row"]:
    """For each row, what is brought to it from the depot, and what pairs add to the load there."""
    demand = arrays.tables[DEMAND][index]
    brought, change = demand.copy(), np.zeros_like(demand)
    if PAIRS in arrays.tables:
        pairs = arrays.tables[PAIRS][index]
        instance, pair = np.nonzero(pairs[..., 0] != pairs[..., 1])
        first, second = pairs[instance, pair].T
        np.add.at(change, (instance, first), demand[instance, first])
        np.add.at(change, (instance, second), -demand[instance, first])
        brought[instance, first] = brought[instance, second] = 0
    return np.array([brought, change])


def loads(steps: Steps) -> Floats:
    """The load on board when each step is left."""
    index, place = np.unique(steps.instance, return_inverse=True)
    brought, change = amounts(steps.arrays, index)[:, place, steps.row] * steps.is_stop
    # Going backwards, each trip begins at its reload or at the route's end.
    ahead = running_sum(~steps.is_stop[::-1], brought[::-1])[::-1]
    return running_sum(steps.starts, change) + np.where(steps.ends, 0, np.roll(ahead, -1))


@dataclass(frozen=True)
class PeakLoad(PathRule):
    """The penalty on each trip's highest load above capacity.

    A place's summary is the load that pairs have put ``aboard`` when it is left, and the highest
    load of its trip ``so_far``, counting nothing that is brought for later stops. Looking forwards,
    it is what is ``brought`` for this stop and the rest of its trip, and how far the load will
    ``rise`` above what pairs have put aboard before it.
    """

    paired: bool
    name = "peak"

    @property
    def arrays_per_node(self) -> int:
        return 8

    def encode(self, nodes: Nodes) -> RuleArrays:
        demand, found = nodes.at_stops(DEMAND), np.zeros((len(nodes.rows), 2, nodes.rows.shape[1]))
        if DEMAND in nodes.arrays.tables:
            by_row = amounts(nodes.arrays, nodes.instances).swapaxes(0, 1)
            found = np.take_along_axis(by_row, nodes.rows[:, None], 2) * nodes.is_stop[:, None]
        whole = np.maximum(found.clip(0).sum(axis=(1, 2)), 1e-200)[:, None]
        capacity = np.minimum(nodes.own(CAPACITY), 2 * whole)
        # Whole numbers below 2**24 add up exactly in float32, and a power of two keeps them whole.
        grain = 2.0 ** np.floor(
            np.log2(2**22 / np.maximum(capacity.max(axis=1), whole[:, 0] * 1e-9))
        )
        usual = whole[:, 0] * grain / np.maximum((demand > 0).sum(axis=1), 1)
        return RuleArrays(
            (capacity * grain[:, None]).astype(np.float32),
            np.floor(found * grain[:, None, None]),
            (1 / usual).astype(np.float32),
        )

    def urgencies(self, xp: Any, tables: Tables) -> list[Array]:
        return [tables[0] + abs(tables[1])]

    def judge(
        self, backend: Backend, tables: Tables, path: Stretch, ends: tuple[Summary, Summary] | None
    ) -> Judgement:
        xp, (first, last), forwards, backwards = (
            backend.xp,
            (path.first, path.last),
            path.forwards,
            path.backwards,
        )
        brought, change = backend.keep(tuple(backend.take(table, path.node) for table in tables))
        reload = first & False if path.reload is None else path.reload
        begins, over = backend.keep((first | reload, last | backwards.before(reload)))

        def given(side: int, name: str, own: Array) -> Array:
            return xp.where(last if side else first, ends[side][name] if ends else 0, own)

        summary = {"brought": backwards.sum(over, given(1, "brought", brought))}
        if self.paired:
            aboard = summary["aboard"] = forwards.sum(first, given(0, "aboard", change))
            peak = xp.where(reload, xp.maximum(aboard - change + brought, aboard), aboard)
            summary["so_far"] = forwards.running(begins, brought, given(0, "so_far", peak))
            rise = xp.where(over, xp.maximum(brought, change), summary["brought"])
            summary["rise"] = backwards.running(over, change, given(1, "rise", rise))
        else:
            summary["so_far"] = forwards.sum(begins, given(0, "so_far", brought))
        tail = {name: forwards.before(own) for name, own in summary.items()}
        ended, going_on = self._beyond(xp, tail, summary, reload, path.salesman[self.name])
        return Judgement(summary, ended + xp.where(last, going_on, 0))

    def _beyond(
        self, xp: Any, tail: Summary, head: Summary, reload: Array, capacity: Array
    ) -> tuple[Array, Array]:
        """For a leg, the overload of the trip that ends on it, and of the one that goes on."""
        fresh = tail["aboard"] + head["rise"] if self.paired else head["brought"]
        peak = xp.where(reload, fresh, xp.maximum(tail["so_far"] + head["brought"], fresh))
        return xp.where(reload, xp.maximum(tail["so_far"] - capacity, 0), 0), xp.maximum(
            peak - capacity, 0
        )

    def inserted(
        self, backend: Backend, tables: Tables, tail: Summary, head: Summary, new: Insertion
    ) -> tuple[Array, Array]:
        xp, capacity = backend.xp, new.salesman[self.name]
        brought, change = backend.keep(tuple(backend.take(table, new.stop) for table in tables))
        into, out, replaced = new.reloads or (new.idle & False,) * 3
        own = {
            "so_far": xp.where(into, tail["aboard"] if self.paired else 0, tail["so_far"]) + brought
        }
        if self.paired:
            own["so_far"] = xp.maximum(own["so_far"], tail["aboard"] + change)
            # What a pickup adds will come off again at its delivery, which is judged in its turn.
            own["aboard"] = tail["aboard"] + xp.minimum(change, 0)
        ended = xp.where(into, xp.maximum(tail["so_far"] - capacity, 0), 0)
        after, before = (
            self._beyond(xp, *leg, capacity) for leg in ((own, head, out), (tail, head, replaced))
        )
        return (ended + after[0] + after[1]) - (before[0] + before[1]), 0


class OnBoard(Rule):
    title, keywords = Capacity.title, Capacity.keywords
    by_order = in_sequence = has_gauge = True

    def is_given(self, problem: Description) -> bool:
        return super().is_given(problem) and load_varies(problem)

    def is_in(self, arrays: ProblemArrays) -> bool:
        return super().is_in(arrays) and (PAIRS in arrays.tables or RELOAD in arrays.tables)

    def check(self, problem: Description) -> None:
        Capacity().check(problem)
        demand, (first, second) = problem.demands, PAIRS.table(problem).T
        unloads = np.setdiff1d(second, first)
        arriving = np.bincount(second, demand[first], problem.size)
        for row in unloads[(demand[unloads] > 0) & ~np.isclose(demand, arriving)[unloads]][:1]:
            warnings.warn(
                f"the demand of stop {problem.name(row)} is left out: it is the second of a pair, "
                f"so what comes off there is its first's {arriving[row]:.10g}",
                InputWarning,
                stacklevel=5,
            )
        taken = np.bincount(first, demand[first], problem.size)
        needed = np.where(np.isin(np.arange(problem.size), [first, second]), taken, demand)
        needed, room = np.maximum(needed, arriving)[problem.required], CAPACITY.table(problem).max()
        if needed.max(initial=0) > room * (1 + TOLERANCE):
            raise InputError(
                f"stop {problem.name(problem.required[needed.argmax()])} has a demand of "
                f"{needed.max():.10g}, which is above every capacity: the largest is {room:.10g}"
            )

    def doubtful(self, arrays: ProblemArrays) -> Array:
        index = np.arange(len(arrays))
        (brought, change), room = amounts(arrays, index), arrays.own(CAPACITY, index)
        # A stop between two others may hand over, and take on, more than its net change.
        largest = np.maximum(abs(change), arrays.tables[DEMAND]).max(axis=1)
        too_much = brought.sum(axis=1) > (np.where(arrays.staffed(index), room, 0)).sum(axis=1)
        # One instance is enough for the warning that a second stop's own demand is left out.
        demand = arrays.tables[DEMAND]
        ignored = ((change < 0) & (demand > 0) & ~np.isclose(demand, -change)).any(axis=1)
        warns = ignored & (ignored.cumsum() == 1)
        return warns | (largest > room.min(axis=1)) | (too_much & (RELOAD not in arrays.tables))

    def check_fleet(self, problem: Description) -> None:
        if not problem.reloads:
            unpaired = np.setdiff1d(problem.required, PAIRS.table(problem))
            check_room(problem, problem.demands[unpaired].sum())

    def shares(self, arrays: ProblemArrays, index: Ints, rows: Ints) -> Array:
        """Only what comes from the depot counts. With reloads, the shares are those of a trip."""
        brought = np.take_along_axis(amounts(arrays, index)[0], rows, 1)
        scale = trips_are_like_routes(arrays, index) / largest_capacity(arrays, index)
        return brought * scale[:, None]

    def routes_needed(self, arrays: ProblemArrays, index: Ints, least: Least) -> Array:
        loads = (self.shares(arrays, index, least.rows) * least.served).sum(axis=1)
        return np.where(np.isinf(arrays.own(RELOAD, index)).all(axis=1), loads, 0)

    def rules_out(self, errands: Errands) -> Array:
        instances, place = np.unique(errands.instance, return_inverse=True)
        load = amounts(errands.arrays, instances)[0][
            place.reshape(errands.instance.shape), errands.first
        ]
        load = np.where(errands.paired, errands.at(DEMAND, errands.first), load)
        return overrun(load, errands.own(CAPACITY)) > 0

    def excess(self, routes: RouteSums) -> Array:
        if routes.order is None:
            return 0
        steps = routes.order.steps()
        beyond, trips = np.zeros(len(steps.row)), np.flatnonzero(~steps.is_stop)
        peaks = np.maximum.reduceat(loads(steps), trips)
        room = steps.own(CAPACITY) + _rounding(steps.arrays)[steps.instance]
        beyond[trips] = overrun(peaks, room[trips])
        return steps.by_route(beyond)

    def faults(
        self, problem: Description, salesman: int, route: list[int], sums: RouteSums
    ) -> Iterator[str]:
        assert sums.order
        steps = sums.order.steps()
        load = np.where(steps.route == salesman, loads(steps), 0)
        row = steps.row[load.argmax()]
        place = problem.name(row) if row >= 0 else "its start"
        yield (
            f"route {salesman} has a load of {load.max():.11g} on leaving {place}, "
            f"capacity={sums.own(CAPACITY):.11g}"
        )

    def gauge(self, arrays: ProblemArrays, index: Ints, salesman: int, sums: SetSums) -> Gauge:
        """The highest load of the trip so far. What is brought to a stop raises every earlier load
        of its trip."""
        (brought, change), capacity = amounts(arrays, index), arrays.own(CAPACITY, index)
        carried, to_bring = sums(change), sums(brought)[::-1]
        room = capacity[:, salesman] + _rounding(arrays)[index]
        # Loads that could take all the other stops too are equally good, so they count as one.
        ample = np.minimum(room, to_bring[0] + carried.max(axis=0)) - to_bring * (1 + 1e-12)
        # A stack may hold a problem whose reload is left out, for want of a capacity.
        on_reloading = np.where(np.isinf(capacity).all(axis=1), np.inf, carried)
        floor = np.maximum(carried, ample)

        def after(peak: Floats, step: Advance) -> Floats:
            if step.kind == "reload":
                return on_reloading[step.served, step.instance]
            if step.kind != "stop":
                return peak
            peak = peak + brought[step.instance, step.row]
            peak = np.maximum(peak, floor[step.served, step.instance])
            return np.where(peak > room[step.instance] * (1 + TOLERANCE), np.inf, peak)

        return Gauge(after)

    def constrain(self, problem: Description, model: ExactModel) -> None:
        """One commodity comes from the depot, and another goes from first stops to second ones. The
        highest load is one with which some stop is reached."""
        arrays = ProblemArrays.of([problem], [DEMAND, PAIRS])
        brought, change = amounts(arrays, np.zeros(1, int))[:, 0]
        rooms = np.minimum(CAPACITY.table(problem), brought.sum() + change.clip(0).sum())
        unit = rooms.max() or problem.demands.max() or 1.0
        most = float(rooms.max() / unit)
        flows = [
            model.carry(name, (taken / unit).tolist(), 0, most, refilled=name == "brought")
            for name, taken in (("brought", brought), ("paired", -change))
            if taken.any()
        ]
        for stop in problem.stops.tolist():
            room = (float(rooms[own.salesmen[0]] / unit) * own.visit[stop] for own in model.layers)
            model.require(model.sum(flow[stop] for flow in flows) <= model.sum(room))

    def searched_in_sequence(self, problem: Description, *, mixed: bool) -> PeakLoad | None:
        return PeakLoad(paired=problem.pairs is not None) if self.applies(problem) else None


def _rounding(arrays: ProblemArrays) -> Floats:
    """Loads that go on and come off again need not cancel exactly."""
    return 1e-15 * arrays.tables[DEMAND].sum(axis=1)
