"""``window`` and ``hours``: when service may start at each row, and when each salesman works.

Time starts at 0. A salesman who comes early waits, and waiting is no part of a route's length.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from itertools import starmap

import numpy as np

from mtsp_gpu.model import checks, clock
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.description import Description
from mtsp_gpu.model.errands import Errands
from mtsp_gpu.model.figures import rounded
from mtsp_gpu.rules.base import Advance, ExactModel, Gauge, Least, RouteSums, Rule, SetSums
from mtsp_gpu.rules.windows.lateness import Lateness
from mtsp_gpu.rules.windows.rows import keep_times
from mtsp_gpu.rules.windows.spans import ALWAYS, HOURS, WINDOW
from mtsp_gpu.rules.windows.times import (
    errand_times,
    shifts,
    surely_late,
    times_of,
    too_late,
    working_times,
)
from mtsp_gpu.support.arrays import Array, Floats, Ints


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
        for place in np.flatnonzero(surely_late(least.length, room)).tolist():
            work = f"the routes add up to at least {least.length[place]:.6g}"
            yield int(index[place]), f"{work}; window and hours leave {room[place]:.6g} for them"

    def routes_needed(self, arrays: ProblemArrays, index: Ints, least: Least) -> Array:
        return least.length / np.maximum(working_times(arrays, index).max(axis=1), 1e-200)

    def rules_out(self, errands: Errands) -> Array:
        return reduce(np.logical_or, starmap(surely_late, errand_times(errands)))

    def errand_fault(self, problem: Description, errands: Errands) -> str:
        first, second = (problem.name(int(rows[0])) for rows in (errands.first, errands.second))
        wordings = (
            "nobody can leave before {time}, and the depot closes at {latest}",
            "nobody can reach stop {first} before it closes at {latest}: the earliest is {time}",
            "nobody can serve stop {first} and then reach stop {second} before it closes at "
            "{latest}: the earliest is {time}",
            "nobody can serve {stops} and finish by {latest}: the earliest is {time}",
        )
        for wording, (times, latest) in zip(wordings, errand_times(errands), strict=True):
            if surely_late(times, latest).all():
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
        return errand_times(errands)[-1][0]

    def least_start(self, arrays: ProblemArrays, index: Ints) -> Array:
        leaves = shifts(arrays, index[:, None], np.arange(arrays.salesmen.max()))[0]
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
            return np.where(too_late(begins, closes, step.length), np.inf, begins + step.dwell)

        return Gauge(after, is_time=True)

    def constrain(self, problem: Description, model: ExactModel) -> None:
        # The extra row is the one that ``NOWHERE`` finds.
        window = WINDOW.with_extra_row(WINDOW.table(problem))
        keep_times(problem, model, window, HOURS.table(problem))

    def searched_in_sequence(self, problem: Description, *, mixed: bool) -> Lateness | None:
        return Lateness(problem.objective == "makespan") if self.applies(problem) else None
