"""Problems as the padded float32 arrays that the kernels search."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mtsp_gpu.analysis.geometry import NEIGHBOURS, Geometry
from mtsp_gpu.analysis.scoring import ONLY, Visits
from mtsp_gpu.methods.shared.kind import Kind
from mtsp_gpu.methods.shared.links import linked, walk
from mtsp_gpu.methods.shared.stack import Stack, head_rows, resized
from mtsp_gpu.model.keywords import RELOAD, SERVICE, SPEED
from mtsp_gpu.problem import Problem
from mtsp_gpu.rules.stop_limits import MAX_STOPS, MIN_STOPS
from mtsp_gpu.search.state.form import Form
from mtsp_gpu.search.state.graph import LONGEST, Instances
from mtsp_gpu.search.state.rules import Nodes, RuleArrays, Salesman, Site
from mtsp_gpu.support.arrays import Array, Float, Floats, Int, Ints, Routes, map_arrays

_CENTRE_SAMPLE = 9
"""The stops whose median becomes the origin."""


class Neighbourhoods(NamedTuple):
    """The stops near each node, and how far apart each instance's stops are."""

    near: Int[Array, "instance node neighbour"]
    """The lists are padded with the stack's last node."""
    spacing: Floats

    @classmethod
    def blank(cls, stack: Stack) -> Neighbourhoods:
        shape, last = (len(stack), stack.size, NEIGHBOURS), stack.size - 1
        return cls(np.full(shape, last, np.min_scalar_type(last)), np.ones(len(stack)))

    def fill(
        self, stack: Stack, instance: int, geometry: Geometry, lists: Ints | None = None
    ) -> None:
        """``lists`` take the place of the geometry's own neighbours."""
        heads, count, near = stack.heads[instance], stack.count[instance], self.near[instance]
        width = geometry.neighbours.shape[1]
        near[heads:count, :width] = (geometry.neighbours if lists is None else lists) + heads
        if heads:
            found = geometry.nearest(stack.rows[instance, :heads], geometry.problem.stops, width)
            near[:heads, :width] = found[1] + heads
        self.spacing[instance] = geometry.spacing

    def scale(self, form: Form) -> Floats:
        """The factor from each problem's lengths to the kernels'. It is 1 for a metric that rounds
        or measures arcs, since those depend on the unit."""
        fixed = form.measure and (form.measure.rounding or form.measure.radius)
        return np.ones_like(self.spacing) if fixed else 1 / self.spacing


def encode(stack: Stack, neighbourhoods: Neighbourhoods, index: Ints, form: Form) -> Instances:
    """Some instances, in any form that has room for them and all their features."""
    scale, arrays = neighbourhoods.scale(form)[index], stack.arrays
    unit, time_scale = neighbourhoods.spacing[index] * scale, scale * stack.speed[index]
    nodes = Nodes(
        arrays, index, stack.rows[index], stack.is_stop[index], form.routes, time_scale, unit
    )
    real = np.arange(stack.size) < stack.count[index, None]

    def padded(values: Array) -> Array:
        kind = np.float32 if values.dtype.kind == "f" else np.int32
        result = np.zeros((*values.shape[:-1], form.size), kind)
        result[..., : stack.size] = np.where(real if values.ndim == 2 else real[:, None], values, 0)
        return result

    end = arrays.bases(index, stack.size)[1]
    entered = np.where(~nodes.is_stop & (end >= 0), end, nodes.rows) if form.ended else nodes.rows
    sites, matrix = Site(), np.zeros((len(index), 1, 1), np.float32)
    if form.measure is None:
        matrix = _matrix(nodes, entered, real, scale, form.size, LONGEST * (1 + form.in_sequence))
    else:
        sites = _coordinates(stack, index, entered if form.ended else None, scale)
    if form.serviced:
        sites["half_service"] = nodes.at_stops(SERVICE) * time_scale[:, None] / 2
    if form.open and form.in_sequence:
        at_a_row = nodes.is_stop | (head_rows(arrays, index, stack.size, form) >= 0)
        sites["enter"] = sites["leave"] = at_a_row * 1.0
    elif form.open:
        sites["enter"] = (nodes.is_stop | (end >= 0)) * 1.0
        sites["leave"] = (nodes.is_stop | (arrays.start[index, :1] >= 0)) * 1.0
    if form.ended:
        sites["away"] = nodes.is_stop * 1.0

    fleet = {
        "min_stops": nodes.own(MIN_STOPS).astype(np.int32),
        "max_stops": np.minimum(nodes.own(MAX_STOPS), arrays.stops[index, None]).astype(np.int32),
    }
    if form.mixed:
        fleet["pace"] = (stack.speed[index, None] / nodes.own(SPEED)).astype(np.float32)
    if form.reloads:
        reload = nodes.own(RELOAD) * time_scale[:, None]  # -1 stands for one who may not reload.
        fleet["reload"] = np.where(reload < np.inf, reload.clip(0, LONGEST), -1).astype(np.float32)
    rules = {rule.name: rule.encode(nodes) for rule in form.rules}
    near = np.full((len(index), form.size, NEIGHBOURS), form.size - 1, np.int32)
    lists = neighbourhoods.near[index]
    np.copyto(near[:, : stack.size], lists, where=form.size == stack.size or lists < stack.size - 1)
    return Instances(
        map_arrays(padded, sites),
        matrix,
        near,
        stack.count[index],
        arrays.salesmen[index],
        unit.astype(np.float32),
        fleet,
        _types(nodes, fleet, rules) if form.mixed or form.ended else None,
        {name: own._replace(nodes=map_arrays(padded, own.nodes)) for name, own in rules.items()},
    )


def _matrix(
    nodes: Nodes, entered: Ints, real: Array, scale: Floats, size: int, forbidden: float
) -> Float[Array, "instance node node"]:
    """The lengths between the nodes. They are converted a strip at a time, to save memory."""
    (count, width), instances = nodes.rows.shape, nodes.instances[:, None, None]
    matrix = np.zeros((count, size, size), np.float32)
    for strip in np.array_split(np.arange(width), 1 + width**2 // 2**20):
        lengths = nodes.arrays.places[instances, nodes.rows[:, strip, None], entered[:, None]]
        cut = np.minimum(lengths * scale[:, None, None], LONGEST)
        lengths = np.where(lengths == np.inf, forbidden, cut)
        matrix[:, strip, :width] = lengths * (real[:, strip, None] & real[:, None])
    return matrix


def _coordinates(stack: Stack, index: Ints, entered: Ints | None, scale: Floats) -> Site:
    """Where each node is left and, if that can differ, entered. The origin is among the stops."""
    points, stops = stack.at_nodes(stack.arrays.places, index), stack.arrays.stops[index, None]
    sample = stack.heads[index, None] + np.arange(_CENTRE_SAMPLE) * stops // _CENTRE_SAMPLE
    centre = np.sort(np.take_along_axis(points, sample[..., None], 1), axis=1)[
        :, _CENTRE_SAMPLE // 2
    ]
    sides, sites = {"": points}, Site()
    if entered is not None:
        sides["to_"] = stack.arrays.places[index[:, None], entered]
    for side, at in sides.items():
        at = np.clip((at - centre[:, None]) * scale[:, None, None], -1e15, 1e15)
        sites |= {side + axis: of for axis, of in zip("xyz", np.moveaxis(at, 2, 0), strict=False)}
    return sites


def _types(
    nodes: Nodes, fleet: Salesman, rules: dict[str, RuleArrays]
) -> Int[Array, "instance route"]:
    """Numbers that are equal for salesmen with the same end and the same traits."""
    end = nodes.arrays.bases(nodes.instances, nodes.routes)[1]
    traits = [end, *fleet.values(), *(own.trait for own in rules.values() if own.trait is not None)]
    found = []
    for salesmen in np.stack(traits, axis=2).tolist():
        numbers: dict[object, int] = {}
        found.append([numbers.setdefault(tuple(own), len(numbers)) for own in salesmen])
    return np.array(found, np.int32)


def blank(form: Form, room: int) -> Instances:
    """``room`` instances of one salesman and two nodes, as an example for a compiler.

    They take no memory, since each array repeats one number.
    """
    least = _least(replace(form, size=16, routes=1))

    def repeated(arrays: Array, *axes: int) -> Array:
        def one(array: Array) -> Array:
            return np.broadcast_to(
                array.flat[0], (room, *array.shape[1 : array.ndim - len(axes)], *axes)
            )

        return map_arrays(one, arrays)

    side = 1 if form.measure else form.size
    return Instances(
        repeated(least.sites, form.size),
        repeated(least.matrix, side, side),
        np.broadcast_to(np.int32(form.size - 1), (room, form.size, NEIGHBOURS)),
        repeated(least.count),
        repeated(least.salesmen),
        repeated(least.unit),
        repeated(least.fleet, form.routes),
        repeated(least.types, form.routes),
        {
            name: RuleArrays(
                repeated(trait, form.routes), repeated(nodes, form.size), repeated(number)
            )
            for name, (trait, nodes, number) in least.rules.items()
        },
    )


@lru_cache(256)
def _least(form: Form) -> Instances:
    places = {"coords" if form.measure else "matrix": np.zeros((2, form.axes or 2))}
    problem = Problem(**places, depot=None if form.anchored else 0)  # type: ignore[arg-type]
    stack = Stack.of([problem], Kind(form, total_only=False))
    return encode(stack, Neighbourhoods.blank(stack), ONLY, form)


class Encoding:
    """The translation between one problem's rows and the kernels' nodes."""

    def __init__(self, geometry: Geometry) -> None:
        self.geometry, self.problem = geometry, geometry.problem
        self._stack = stack = Stack.of([self.problem])
        self.form, self.heads, self.count = (
            stack.kind.form,
            int(stack.heads[0]),
            int(stack.count[0]),
        )
        self.rows = stack.rows[0, : self.count]
        self.nodes = stack.nodes[0]
        self.scale = float(Neighbourhoods(None, np.array([geometry.spacing])).scale(self.form)[0])
        self.unit = geometry.spacing * self.scale
        """The stops' spacing, in the kernels' lengths."""
        self.scale *= float(stack.speed[0])

    def instances(self) -> Instances:
        """The arrays, with an instance axis of length one."""
        near = Neighbourhoods.blank(self._stack)
        near.fill(self._stack, 0, self.geometry)
        return encode(self._stack, near, ONLY, self.form)

    def links(self, routes: Sequence[Sequence[int] | Ints]) -> Ints:
        """The successor of every node."""
        visits = Visits.of(self._stack.arrays, routes)
        return resized(linked(self._stack, ONLY, visits)[0], self.form.size)

    def routes(self, succ: Ints) -> Routes:
        """The inverse of ``links``."""
        return walk(self._stack, ONLY, succ[None]).routes(0, self.problem.salesmen)
