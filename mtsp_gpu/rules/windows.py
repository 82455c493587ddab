"""``window`` and ``hours``: when service may start at each row, and when each salesman works.

Time starts at 0. A salesman who comes early waits, and waiting is no part of a route's length.
"""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import starmap
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.model import checks, clock, fleet
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.description import TOLERANCE, Description
from mtsp_gpu.model.errands import Errands
from mtsp_gpu.model.figures import rounded
from mtsp_gpu.model.keywords import RELOAD, SERVICE, SPEED, Keyword, Shape, unlike_where_they_differ
from mtsp_gpu.model.steps import Steps, running, running_sum
from mtsp_gpu.rules.base import Advance, ExactModel, Gauge, Least, RouteSums, Rule, SetSums
from mtsp_gpu.rules.window_rows import keep_times
from mtsp_gpu.search.state.order_rules import (
    Insertion,
    Judgement,
    PathRule,
    Stretch,
    Summary,
    Tables,
)
from mtsp_gpu.search.state.rules import Nodes, RuleArrays
from mtsp_gpu.search.state.select import NEVER
from mtsp_gpu.support.arrays import Array, Float, Floats, Ints

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend


ALWAYS = 0.0, np.inf
"""The window that is open on both sides."""
_ROUNDING = 1e-14
"""The relative error of a time of day, which may be a far larger number than a route's length."""


def _all_open(entries: list[Any]) -> bool:
    """Whether they are a None for each row or salesman. Two of them are one pair of times."""
    return len(entries) != 2 and all(entry is None for entry in entries)


def _spans(name: str, value: Any, what: str) -> Float[Array, "entry 2"]:
    """Checked pairs of times, in which 0 and inf stand for the open sides."""
    entries = None if hasattr(value, "shape") else fleet.listed(value)
    if entries and (any(map(fleet.listed, entries)) or _all_open(entries)):
        value = [(None, None) if entry is None else entry for entry in entries]
    given = np.array(value if entries else (), object)
    for own in given.flat:
        if isinstance(own, datetime.time) or (isinstance(own, str) and ":" in own):
            raise InputError(
                f"{name} takes numbers in the unit of the lengths, such as 480 for 08:00 if those "
                f"are minutes; got {own!r}"
            )
    spans = checks.numbers(name, value)
    if entries:  # Among durations, None has been read as 0.
        spans.flat[np.flatnonzero([own is None for own in given.flat])] = np.nan
    if spans.ndim not in (1, 2) or spans.shape[-1] != 2:
        raise InputError(
            f"{name} needs an earliest and a latest time, or such a pair for each {what}; "
            f"got shape {spans.shape}"
        )
    spans = np.where(np.isfinite(spans), spans, ALWAYS).reshape(-1, 2)
    wrong = (spans < 0) | ((spans > checks.LARGEST) & (spans < np.inf))
    for number in np.flatnonzero(wrong.any(axis=1) | (spans[:, 0] > spans[:, 1]))[:1]:
        (opens, closes), which = spans[number], f" of {what} {number}" * (len(spans) > 1)
        why = "times must be from 0 to 1e100" if wrong[number].any() else "it ends before it begins"
        raise InputError(f"{name}{which} runs from {opens:.11g} to {closes:.11g}; {why}")
    return spans


class _Spans(Keyword):
    @property
    def harmless(self) -> tuple[float, float]:
        return 0.0, checks.LARGEST

    def filled(self, numbers: Floats) -> Floats:
        return np.where(np.isfinite(numbers), numbers, ALWAYS)

    def in_range(self, numbers: Floats) -> Array:
        fine = super().in_range(numbers) | (numbers == np.inf)
        return fine & (numbers[..., :1] <= numbers[..., 1:])


class _Window(_Spans):
    axes = ("row", "side")

    def checked(self, value: Any, shape: Shape) -> Float[Array, "row 2"] | None:
        if value is None:
            return None
        spans = _spans(self.name, value, "row")
        if len(spans) not in (1, shape.rows):
            raise InputError(f"window has {len(spans)} pairs of times for {shape.rows} rows")
        return None if (spans == ALWAYS).all() else np.resize(spans, (shape.rows, 2))

    def table(self, problem: Description) -> Float[Array, "row 2"]:
        return np.tile(ALWAYS, (problem.size, 1)) if problem.window is None else problem.window

    def with_extra_row(self, value: Array) -> Array:
        return np.vstack([value, ALWAYS])


class _Hours(_Spans):
    axes = ("salesman", "side")

    def stand_ins(self, numbers: Floats) -> Floats:
        table = self.filled(numbers).reshape(len(numbers), -1, 2)
        return unlike_where_they_differ(table, super().stand_ins(table)).reshape(numbers.shape)

    def checked(self, value: Any, shape: Shape) -> Any:
        if value is None:
            return None
        spans = tuple(map(tuple, _spans(self.name, value, "salesman").tolist()))
        if len(spans) not in (1, shape.salesmen):
            raise InputError(
                f"hours has {len(spans)} pairs of times for {shape.salesmen} salesmen; "
                "give one, or one per salesman"
            )
        return spans if len(set(spans)) > 1 else None if spans[0] == ALWAYS else spans[0]

    def table(self, problem: Description) -> Float[Array, "salesman 2"]:
        return np.resize(np.array(problem.hours or ALWAYS), (problem.salesmen, 2))

    def stacked(self, problems: Sequence[Description]) -> Float[Array, "instance salesman 2"]:
        spans = [np.reshape(own.hours or ALWAYS, (-1, 2)) for own in problems]
        salesman = np.arange(max(map(len, spans)))
        return np.array([own.take(salesman, axis=0, mode="clip") for own in spans])

    def differs(self, problem: Description) -> bool:
        return np.ndim(problem.hours or ()) == 2

    def salesmen_in(self, value: Any) -> int:
        return 0 if value is None else len(_spans(self.name, value, "salesman"))


WINDOW, HOURS = _Window("window"), _Hours("hours")


class Times(NamedTuple):
    """For each step of some routes, if every salesman leaves as early as he may."""

    opens: Floats
    closes: Floats
    begins: Floats
    """When service begins there; for a route's start, when it is left."""
    late: Floats
    """By how much that is after it closes, or 0 if this is no more than rounding."""


def _is_late(begins: Floats, closes: Floats, busy: Floats) -> Array:
    """An infinite time comes from a forbidden link, which has its own rule."""
    return np.isfinite(begins) & (begins > closes + (TOLERANCE * busy + _ROUNDING * begins))


def times_of(steps: Steps) -> Times:
    opens, closes = np.tile(ALWAYS, (len(steps.row), 1)).T
    if WINDOW in steps.arrays.tables:
        (opens, closes), (early, late) = steps.at(WINDOW, ALWAYS).T, steps.own(HOURS).T
        opens = np.where(steps.starts, np.maximum(opens, early), opens)
        closes = np.where(steps.ends, np.minimum(closes, late), closes)
    busy = steps.travel + np.roll(steps.dwell, 1)
    begins = running(steps.starts, busy, opens)
    is_late = _is_late(begins, closes, running_sum(steps.starts, busy))
    late = np.subtract(begins, closes, out=np.zeros(len(begins)), where=is_late)
    return Times(opens, closes, begins, late)


def _shifts(arrays: ProblemArrays, instance: Ints, salesman: Ints) -> tuple[Floats, ...]:
    """The earliest and the latest that salesmen may leave, and then the same for finishing."""

    def own(table: Array) -> Array:
        return table[instance, np.minimum(salesman, table.shape[1] - 1)]

    hours = own(arrays.tables[HOURS])
    start, end = (
        np.where(row[..., None] == fleet.NOWHERE, ALWAYS, arrays.tables[WINDOW][instance, row])
        for row in (own(arrays.start), own(arrays.end))
    )
    leaves, until = np.maximum(start[..., 0], hours[..., 0]), np.minimum(end[..., 1], hours[..., 1])
    return leaves, start[..., 1], end[..., 0], until


def working_times(arrays: ProblemArrays, index: Ints) -> Float[Array, "instance route"]:
    """The longest that each salesman can be out, with room for rounding."""
    leaves, _, _, until = _shifts(arrays, index[:, None], np.arange(arrays.salesmen.max()))
    return np.where(arrays.staffed(index), np.maximum(until * (1 + 4 * _ROUNDING) - leaves, 0), 0)


def _errand_times(errands: Errands) -> list[tuple[Floats, Floats]]:
    """The earliest and the latest time for leaving, for each of the two stops, and for the end."""
    leaves, last_leaving, end_opens, until = _shifts(
        errands.arrays, errands.instance, errands.salesman
    )
    one, other = errands.at(WINDOW, errands.first), errands.at(WINDOW, errands.second)
    speed, service = errands.own(SPEED), errands.at(SERVICE, errands.first) * errands.paired
    first = np.maximum(leaves + errands.out / speed, one[..., 0])
    second = np.maximum(first + service + errands.between / speed, other[..., 0])
    back = second + errands.at(SERVICE, errands.second) + errands.home / speed
    back = np.maximum(np.maximum(back, leaves + errands.length), end_opens)
    return [(leaves, last_leaving), (first, one[..., 1]), (second, other[..., 1]), (back, until)]


def _surely_late(time: Floats, latest: Floats) -> Array:
    """The margin is more than the scorer allows to any route."""
    return time > latest * (1 + 2 * TOLERANCE)


@dataclass(frozen=True)
class Lateness(PathRule):
    """The penalty on coming late. As in Nagata et al. (2010), a salesman who is late goes on as if
    he had been just in time, so that one delay is not paid for again at every later stop.

    A place's summary is when he ``leaves`` it, and the ``latest`` that he may arrive without making
    the rest of the route any later. For makespan it also has the busy time that ``remains`` and the
    ``soonest`` that the route can end.
    """

    by_finish: bool
    name = "lateness"

    @property
    def sets_finish(self) -> bool:
        return self.by_finish

    @property
    def arrays_per_node(self) -> int:
        return 8

    def origin(self, arrays: ProblemArrays) -> Floats:
        """The first time at which anything can happen. If that is so long before the first opening
        or closing that all the work would fit in between, a later time serves as well."""
        index = np.arange(len(arrays))
        if WINDOW not in arrays.tables:
            return np.zeros(len(arrays))
        leaves, *others = _shifts(arrays, index[:, None], np.arange(arrays.salesmen.max()))
        at_stops = np.where(arrays.is_stop[..., None], arrays.tables[WINDOW], 0)
        times = np.hstack([at_stops.reshape(len(index), -1), leaves, *others])
        places = np.where(np.isfinite(arrays.places), arrays.places, 0)
        widest = (
            2 * np.ptp(places, axis=1).sum(axis=1) if arrays.measure else places.max(axis=(1, 2))
        )
        reload = arrays.own(RELOAD, index)
        each = (2 * widest + 2) / arrays.own(SPEED, index).min(axis=1) + np.where(
            reload < np.inf, reload, 0
        ).max(axis=1)
        work = each * (arrays.stops + 1) + arrays.tables.get(SERVICE, np.zeros((1, 1))).sum(axis=1)
        later = np.where((times > 0) & (times < checks.LARGEST), times, np.inf).min(axis=1) - work
        # Unless some stop makes a salesman wait, starting later would change the makespan.
        harmless = np.isfinite(later) & (at_stops[..., 0].any(axis=1) | (not self.by_finish))
        return np.maximum(
            np.where(arrays.staffed(index), leaves, np.inf).min(axis=1),
            np.where(harmless, later, 0),
        )

    def encode(self, nodes: Nodes) -> RuleArrays:
        arrays, index, node = nodes.arrays, nodes.instances[:, None], np.arange(nodes.rows.shape[1])
        opens, closes = np.zeros(nodes.rows.shape), np.full(nodes.rows.shape, np.inf)
        if WINDOW in arrays.tables:
            is_start, window = (
                node < arrays.salesmen[index],
                arrays.tables[WINDOW][index, nodes.rows],
            )
            leaves, last_leaving, end_opens, until = _shifts(
                arrays, index, node % arrays.salesmen[index]
            )
            # A salesman who cannot go out at all is made late at his end, where idling is free.
            until = np.where((leaves > last_leaving) | (end_opens > until), -np.inf, until)
            opens = np.where(nodes.is_stop, window[..., 0], np.where(is_start, leaves, end_opens))
            closes = np.where(
                nodes.is_stop,
                window[..., 1],
                np.where(is_start, np.maximum(last_leaving, leaves), until),
            )
        times = (
            np.stack([opens, closes], 1) - self.origin(arrays)[index, None]
        ) * nodes.time_scale[:, None, None]
        times[:, 1] = np.clip(times[:, 1], -nodes.unit[:, None], NEVER)
        times[:, 0] = np.minimum(np.clip(times[:, 0], 0, 1e15), times[:, 1])
        return RuleArrays(nodes=times, number=(1 / nodes.unit).astype(np.float32))

    def tables(self, backend: Backend, arrays: RuleArrays, ease: Array) -> Tables:
        closes = arrays.nodes[:, 1] * ease[:, None]
        return [backend.xp.minimum(arrays.nodes[:, 0], closes).reshape(-1), closes.reshape(-1)]

    def urgencies(self, xp: Any, tables: Tables) -> list[Array]:
        opens, closes = tables[0], xp.minimum(tables[1], 1e15)
        return [opens - closes, -opens, closes]

    def judge(
        self, backend: Backend, tables: Tables, path: Stretch, ends: tuple[Summary, Summary] | None
    ) -> Judgement:
        xp, (first, last), forwards, backwards = (
            backend.xp,
            (path.first, path.last),
            path.forwards,
            path.backwards,
        )
        opens, closes = backend.keep(tuple(backend.take(table, path.node) for table in tables))
        begins, latest = (ends[0]["leaves"], ends[1]["latest"]) if ends else (opens, closes)
        stay = path.service
        # These are the times at which each place is left, and so they include its service.
        bounds = (xp.where(first, begins, own + stay) for own in (opens, closes))
        leaves = forwards.clamped(path.travel + stay, *bounds)
        onward = backend.keep(stay + backwards.before(path.travel))
        latest = backwards.clamped(
            -onward, *(xp.where(last, latest, own) for own in (opens, closes))
        )
        arrives = forwards.before(leaves) + path.travel
        late = xp.maximum(arrives - xp.where(last, latest, closes), 0)
        if path.reload is not None:
            home = forwards.before(leaves + path.home) - backend.take(tables[1], path.depot)
            late = late + xp.where(path.reload, xp.maximum(home, 0), 0)
        summary, finish = {"leaves": leaves, "latest": latest}, None
        if self.by_finish:
            remains, soonest = (ends[1]["remains"], ends[1]["soonest"]) if ends else (0, opens)
            remains = backwards.sum(last, xp.where(last, remains, onward))
            soonest = backwards.running(
                last, xp.zeros_like(stay), xp.where(last, soonest, opens + remains)
            )
            summary |= {"remains": remains, "soonest": soonest}
            finish = xp.where(path.idle, 0, xp.maximum(soonest, arrives + remains))
        return Judgement(summary, xp.where(path.idle, 0, late), finish)

    def inserted(
        self, backend: Backend, tables: Tables, tail: Summary, head: Summary, new: Insertion
    ) -> tuple[Array, Array]:
        xp = backend.xp
        opens, closes = backend.keep(tuple(backend.take(table, new.stop) for table in tables))
        arrives, used_to = tail["leaves"] + new.into, tail["leaves"] + new.replaced
        goes_on = xp.minimum(xp.maximum(arrives, opens), closes) + new.service + new.out
        late = xp.maximum(arrives - closes, 0) + xp.maximum(goes_on - head["latest"], 0)
        late = late - xp.where(new.idle, 0, xp.maximum(used_to - head["latest"], 0))
        if not self.by_finish:
            return late, 0
        after, before = (
            xp.maximum(own + head["remains"], head["soonest"]) for own in (goes_on, used_to)
        )
        return late, after - xp.where(new.idle, 0, before)


class Windows(Rule):
    title = "window and hours"
    keywords = WINDOW, HOURS
    by_order = in_sequence = has_gauge = True

    def is_given(self, problem: Description) -> bool:
        return problem.timed

    def features(self, problem: Description) -> list[str]:
        return [own.name for own in self.keywords if own.value(problem) is not None]

    def refusals(
        self, arrays: ProblemArrays, index: Ints, least: Least
    ) -> Iterator[tuple[int, str]]:
        room = working_times(arrays, index).sum(axis=1)
        for place in np.flatnonzero(_surely_late(least.length, room)).tolist():
            work = f"the routes add up to at least {least.length[place]:.6g}"
            yield int(index[place]), f"{work}; window and hours leave {room[place]:.6g} for them"

    def routes_needed(self, arrays: ProblemArrays, index: Ints, least: Least) -> Array:
        return least.length / np.maximum(working_times(arrays, index).max(axis=1), 1e-200)

    def rules_out(self, errands: Errands) -> Array:
        return reduce(np.logical_or, starmap(_surely_late, _errand_times(errands)))

    def errand_fault(self, problem: Description, errands: Errands) -> str:
        first, second = (problem.name(int(rows[0])) for rows in (errands.first, errands.second))
        wordings = (
            "nobody can leave before {time}, and the depot closes at {latest}",
            "nobody can reach stop {first} before it closes at {latest}: the earliest is {time}",
            "nobody can serve stop {first} and then reach stop {second} before it closes at "
            "{latest}: the earliest is {time}",
            "nobody can serve {stops} and finish by {latest}: the earliest is {time}",
        )
        for wording, (times, latest) in zip(wordings, _errand_times(errands), strict=True):
            if _surely_late(times, latest).all():
                nearest = (times - latest).argmin()
                both = times[nearest], latest[nearest]
                close = len({clock.shown(problem, own) for own in both}) == 1
                time, limit = (clock.shown(problem, own, seconds=close) for own in both)
                return wording.format(
                    first=first,
                    second=second,
                    stops=errands.in_words(),
                    time=time,
                    latest=limit,
                )
        return ""

    def errand_finish(self, errands: Errands) -> Array:
        return _errand_times(errands)[-1][0]

    def least_start(self, arrays: ProblemArrays, index: Ints) -> Array:
        leaves = _shifts(arrays, index[:, None], np.arange(arrays.salesmen.max()))[0]
        return np.where(arrays.staffed(index), leaves, np.inf).min(axis=1)

    def excess(self, routes: RouteSums) -> Array:
        """The lateness, as a share of the time over which the instance's windows close."""
        if routes.order is None:
            return 0
        steps = routes.order.steps()
        closes = steps.arrays.tables[WINDOW][steps.instance[steps.starts], :, 1]
        span = np.where(closes < checks.LARGEST, closes, 0).max(axis=1)
        late = steps.by_route(times_of(steps).late)
        late.flat[steps.route[steps.starts]] /= np.where(span > 0, span, 1)
        return late

    def finish(self, routes: RouteSums) -> Array:
        assert routes.order
        steps = routes.order.steps()
        return steps.by_route(np.where(steps.ends, times_of(steps).begins, 0))

    def faults(
        self, problem: Description, salesman: int, route: list[int], sums: RouteSums
    ) -> Iterator[str]:
        assert sums.order
        steps, unit = sums.order.steps(), problem.units[1]
        times = times_of(steps)
        for step in np.flatnonzero((steps.route == salesman) & (times.late > 0)).tolist():
            who, limit = problem.called(salesman), clock.shown(problem, times.closes[step])
            late = f"{rounded(times.late[step], unit)} late"
            if steps.is_stop[step]:
                yield f"stop {problem.name(steps.row[step])} is served {late}: it closes at {limit}"
            elif steps.ends[step]:
                yield f"{who} finishes {late}: the latest is {limit}"
            else:
                verb = "leaves" if steps.starts[step] else "reloads"
                yield f"{who} {verb} {late}: his depot closes at {limit}"

    def gauge(self, arrays: ProblemArrays, index: Ints, salesman: int, sums: SetSums) -> Gauge:
        """The time at which the salesman can move on."""
        # The extra row is the one that ``NOWHERE`` finds.
        windows = np.hstack([arrays.tables[WINDOW][index], np.tile(ALWAYS, (len(index), 1, 1))])
        hours = arrays.tables[HOURS][index].take(salesman, axis=1, mode="clip")

        def after(time: Floats, step: Advance) -> Floats:
            opens, closes = (windows[..., side][step.instance, step.row] for side in (0, 1))
            if step.kind == "start":
                opens = np.maximum(opens, hours[step.instance, 0])
            if step.kind == "end":
                closes = np.minimum(closes, hours[step.instance, 1])
            begins = np.maximum(time + step.travel, opens)
            return np.where(_is_late(begins, closes, step.length), np.inf, begins + step.dwell)

        return Gauge(after, is_time=True)

    def constrain(self, problem: Description, model: ExactModel) -> None:
        # The extra row is the one that ``NOWHERE`` finds.
        keep_times(problem, model, np.vstack([WINDOW.table(problem), ALWAYS]), HOURS.table(problem))

    def searched_in_sequence(self, problem: Description, *, mixed: bool) -> Lateness | None:
        return Lateness(problem.objective == "makespan") if self.applies(problem) else None
