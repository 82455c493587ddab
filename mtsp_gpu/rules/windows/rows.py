"""The rows of the mixed-integer model for ``window`` and ``hours``.

Each stop has a variable for the time at which its service begins. A row that holds only if an arc
is used is loosened, where it is not, by just as much as the windows make necessary.
"""

from __future__ import annotations

from itertools import permutations
from typing import Any

import numpy as np

from mtsp_gpu.model.description import Description
from mtsp_gpu.model.keywords import RELOAD
from mtsp_gpu.rules.base import ExactModel
from mtsp_gpu.support.arrays import Array, Float, Floats


def keep_times(
    problem: Description,
    model: ExactModel,
    window: Float[Array, "row 2"],
    hours: Float[Array, "salesman 2"],
) -> None:
    """``window`` has a last row more, for a start or an end that has no row."""
    fleet, stops, rows = problem.fleet, problem.stops.tolist(), np.arange(problem.size)
    hop = problem.distance(rows[:, None], rows)
    hop = np.where(hop < np.inf, hop, 0)  # The model has ruled the forbidden links out.
    reload = np.where(problem.reloads, np.nan_to_num(RELOAD.table(problem), posinf=0), 0)
    legs = hop.max(axis=0).sum() + hop.max() * (1 + len(stops) * problem.reloads)
    work = legs / fleet.speed.min() + problem.service_times.sum() + len(stops) * reload.max()
    spans = _shortened(np.vstack([window, hours]), work or 1.0) * model.scale
    (opens, closes), (since, until) = spans[: len(window)].T.tolist(), spans[len(window) :].T
    service, hop = (problem.service_times * model.scale).tolist(), hop * model.scale

    begins = {a: model.variable(f"begins_{a}", opens[a], closes[a]) for a in stops}

    def done_by(a: int, travel: Any, latest: float, if_so: Any) -> None:
        """If so, stop ``a`` is served and that travel is done by the latest time."""
        slack = max(closes[a] + service[a] - latest, 0)
        model.require(begins[a] + service[a] + travel <= latest + slack * (1 - if_so))

    reached: dict[int, list[Any]] = {a: [] for a in stops}
    between: dict[tuple[int, int], list[Any]] = {arc: [] for arc in permutations(stops, 2)}
    for layer in model.layers:
        own = layer.salesmen[0]
        start, end, speed = int(fleet.start[own]), int(fleet.end[own]), float(fleet.speed[own])
        leaves, latest = max(float(since[own]), opens[start]), min(float(until[own]), closes[end])
        time, loading = (hop / speed).tolist(), float(reload[own]) * model.scale
        if leaves > closes[start] or opens[end] > latest:
            model.require(layer.busy == 0)
        model.finish(opens[end] * layer.busy)
        for a in stops:
            reached[a].append((leaves + (time[start][a] if problem.depots else 0)) * layer.first[a])
            homeward = layer.homeward[a] * (1 / speed)
            done_by(a, homeward, latest, layer.last[a])
            slack = (closes[a] + service[a]) * (1 - layer.visit[a])
            model.finish(begins[a] + service[a] + homeward - slack)
            if layer.reloading:  # The depot has been open since he left it, so he does not wait.
                reloads = model.sum(layer.reloading[a, b] for b in stops if b != a)
                done_by(a, time[a][start] * reloads, closes[start], reloads)
        for (a, b), used in layer.direct.items():
            between[a, b].append(time[a][b] * used)
        for (a, b), used in layer.reloading.items():
            between[a, b].append((time[a][start] + loading + time[start][b]) * used)
    for a in stops:
        model.require(begins[a] >= model.sum(reached[a]))
    for (a, b), travel in between.items():
        slack = (closes[a] + service[a] - opens[b]) * (1 - model.used(a, b))
        model.require(begins[a] + service[a] + model.sum(travel) <= begins[b] + slack)


def _shortened(times: Floats, work: float) -> Floats:
    """The times on a clock that skips what is too long to matter, and on which all are finite.

    Every moment of a route is one of the times plus at most its ``work``. So a longer gap between
    two times can be cut down, and the same routes are on time and finish in the same order. This
    keeps the model's numbers small where the windows lie days apart, or count from 1970.
    """
    distinct, place = np.unique(times, return_inverse=True)
    gaps = np.minimum(np.diff(distinct, prepend=distinct[0]), 1.01 * work)
    return np.cumsum(gaps)[place].reshape(times.shape)
