"""A problem as the padded float32 arrays that the kernels search, and routes as links."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mtsp_gpu.analysis.geometry import NEIGHBOURS, Geometry
from mtsp_gpu.methods.shared.kind import kind_of
from mtsp_gpu.search.state.graph import Instances
from mtsp_gpu.support.arrays import Array, Ints, Routes, map_arrays

_LONGEST = 1e6
"""In units of the stops' spacing. Longer edges are cut to this, to spare float32's precision."""


class Encoding:
    """The translation between one problem's rows and the kernels' nodes."""

    def __init__(self, geometry: Geometry) -> None:
        self.geometry, self.problem = geometry, geometry.problem
        problem, self.form = self.problem, kind_of(self.problem).form
        self.heads = 0 if self.form.anchored else problem.salesmen
        self.count = self.heads + len(problem.stops)
        # An open route with no depot has a head that is nowhere: any row will do.
        head_rows = problem.depots or [problem.stops[0]] * self.heads
        self.rows = np.concatenate([np.array(head_rows, dtype=int), problem.stops])
        self.nodes = np.zeros(problem.size, np.int32)
        self.nodes[problem.stops] = np.arange(self.heads, self.count)
        measure = self.form.measure
        self.scale = (
            1.0 if measure and (measure.rounding or measure.radius) else 1 / geometry.spacing
        )
        """From the problem's lengths to the kernels'. Rounding and arcs need their own units."""
        self.unit = geometry.spacing * self.scale
        """The stops' spacing, in the kernels' lengths."""

    def instances(self) -> Instances:
        """The arrays, with an instance axis of length one."""
        problem, form, rows, heads = self.problem, self.form, self.rows, self.heads
        is_stop = np.arange(self.count) >= heads
        sites, matrix = {}, np.zeros((1, 1), np.float32)
        if problem.matrix is None:
            points = (
                problem.points[rows] - np.median(problem.points[problem.stops], axis=0)
            ) * self.scale
            sites = dict(zip("xyz", np.clip(points, -1e15, 1e15).T, strict=False))
        else:
            matrix = np.zeros((form.size, form.size), np.float32)
            for node, row in enumerate(rows):
                matrix[node, : self.count] = np.minimum(
                    problem.matrix[row, rows] * self.scale, _LONGEST
                )
        if form.serviced:
            sites["toll"] = np.where(is_stop, problem.service_times[rows], 0) * self.scale / 2
        if form.open:
            sites |= {"enter": is_stop * 1.0, "leave": (is_stop | bool(problem.depots)) * 1.0}
        if form.grouped:
            sites["group"] = np.where(is_stop, problem.group_ids[rows], -1)

        near = np.full((form.size, NEIGHBOURS), form.size - 1, np.int32)
        lists = self.geometry.neighbours + heads
        near[heads : self.count, : lists.shape[1]] = lists
        if heads:
            near[:heads, : lists.shape[1]] = (
                self.geometry.nearest(rows[:heads], problem.stops, NEIGHBOURS)[1] + heads
            )
        numbers = (
            self.count,
            problem.salesmen,
            problem.min_stops,
            min(problem.max_stops or self.count, self.count),
            problem.group_count,
        )
        padded = {name: self._padded(values)[None] for name, values in sites.items()}
        return Instances(padded, matrix[None], near[None], *np.array(numbers, np.int32)[:, None])

    def _padded(self, values: Array) -> Array:
        result = np.zeros(self.form.size, np.float32 if values.dtype.kind == "f" else np.int32)
        result[: self.count] = values
        return result

    def links(self, routes: Sequence[Sequence[int] | Ints]) -> Ints:
        """The successor of every node."""
        succ = np.arange(self.form.size, dtype=np.int32)
        for salesman, route in enumerate(routes):
            cycle = self.nodes[np.asarray(route, dtype=int)]
            cycle = np.concatenate([[salesman], cycle]) if self.heads else cycle
            succ[cycle[:-1]], succ[cycle[-1:]] = cycle[1:], cycle[:1]
        return succ

    def routes(self, succ: Ints) -> Routes:
        """The inverse of ``links``."""
        following, rows = succ.tolist(), self.rows.tolist()
        routes, seen = [], [False] * self.count
        for first in range(self.heads or self.count):
            route, node = [], first
            while not seen[node]:
                seen[node] = True
                route.append(rows[node])
                node = following[node]
            if route:
                routes.append(route[1:] if self.heads else self._from_a_group_start(route))
        return routes + [[] for _ in range(self.problem.salesmen - len(routes))]

    def _from_a_group_start(self, tour: list[int]) -> list[int]:
        groups = self.problem.group_ids[tour]
        start = int((groups != np.roll(groups, 1)).argmax())
        return tour[start:] + tour[:start]


def stack(encodings: Sequence[Encoding], room: int) -> Instances:
    """Several problems' arrays along the instance axis, the last repeated to fill ``room``."""
    parts = [encoding.instances() for encoding in encodings]
    parts += parts[-1:] * (room - len(parts))
    return map_arrays(lambda *arrays: np.concatenate(arrays), *parts)
