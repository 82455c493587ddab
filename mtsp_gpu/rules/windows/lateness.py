"""Windows in the kernels."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mtsp_gpu.model import checks
from mtsp_gpu.model.arrays import ProblemArrays
from mtsp_gpu.model.keywords import RELOAD, SERVICE, SPEED
from mtsp_gpu.rules.windows.spans import WINDOW
from mtsp_gpu.rules.windows.times import (
    shifts,
)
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
from mtsp_gpu.support.arrays import Array, Floats

if TYPE_CHECKING:
    from mtsp_gpu.backends.protocol import Backend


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
        leaves, *others = shifts(arrays, index[:, None], np.arange(arrays.salesmen.max()))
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
            leaves, last_leaving, end_opens, until = shifts(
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
