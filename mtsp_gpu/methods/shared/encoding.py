"""Problems as the padded float32 arrays that the kernels search."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mtsp_gpu.analysis.geometry import NEIGHBOURS, Geometry
from mtsp_gpu.methods.shared.ledger import routes_of, visits_of
from mtsp_gpu.methods.shared.links import linked, walk
from mtsp_gpu.methods.shared.rules import blank_rules, fleet_and_rules
from mtsp_gpu.methods.shared.stack import Stack, resized
from mtsp_gpu.search.state.graph import Form, Instances
from mtsp_gpu.support.arrays import Array, Floats, Int, Ints, Routes

_LONGEST = 1e6
"""In units of the stops' spacing. Longer edges are cut to this, to spare float32's precision."""
_CENTRE_SAMPLE = 9
"""The stops whose median becomes the origin."""
_ONLY = np.zeros(1, int)


class Lie(NamedTuple):
    """How each instance's stops lie."""

    near: Int[Array, "instance node neighbour"]
    """Padded with the stack's last node."""
    spacing: Floats

    @classmethod
    def blank(cls, stack: Stack) -> Lie:
        shape, last = (len(stack), stack.size, NEIGHBOURS), stack.size - 1
        return cls(np.full(shape, last, np.min_scalar_type(last)), np.ones(len(stack)))

    def fill(self, stack: Stack, instance: int, geometry: Geometry) -> None:
        heads, count, near = stack.heads[instance], stack.count[instance], self.near[instance]
        width = geometry.neighbours.shape[1]
        near[heads:count, :width] = geometry.neighbours + heads
        if heads:
            lists = geometry.nearest(stack.rows[instance, :heads], geometry.problem.stops, width)
            near[:heads, :width] = lists[1] + heads
        self.spacing[instance] = geometry.spacing

    def scale(self, form: Form) -> Floats:
        """From each problem's lengths to the kernels'. Rounding and arcs need their own units."""
        fixed = form.measure and (form.measure.rounding or form.measure.radius)
        return np.ones_like(self.spacing) if fixed else 1 / self.spacing


def encode(stack: Stack, lie: Lie, index: Ints, form: Form) -> Instances:
    """Some instances, in any form that has room for them and all their features."""
    scale, is_stop, rows = lie.scale(form)[index], stack.is_stop[index], stack.rows[index]
    real = np.arange(stack.size) < stack.count[index, None]
    end, time_scale = stack.fleet.end[index], scale * stack.speed[index]
    if end.shape[1] > 1:
        end = end.take(np.arange(stack.size), axis=1, mode="clip")
    entered = np.where(real & ~is_stop & (end >= 0), end, rows) if form.ended else rows
    sites, matrix = dict[str, Array](), np.zeros((len(index), 1, 1), np.float32)
    if form.measure is None:
        matrix = np.zeros((len(index), form.size, form.size), np.float32)
        for strip in np.array_split(np.arange(stack.size), 1 + stack.size**2 // 2**20):
            lengths = stack.places[index[:, None, None], rows[:, strip, None], entered[:, None]]
            lengths = np.minimum(lengths * scale[:, None, None], _LONGEST)
            matrix[:, strip, : stack.size] = lengths * (real[:, strip, None] & real[:, None])
    else:
        points = stack.at_nodes(stack.places, index)
        sample = (
            stack.heads[index, None]
            + np.arange(_CENTRE_SAMPLE) * stack.stops[index, None] // _CENTRE_SAMPLE
        )
        centre = np.sort(np.take_along_axis(points, sample[..., None], 1), axis=1)[
            :, _CENTRE_SAMPLE // 2
        ]
        sides = {"": points} | (
            {"to_": stack.places[index[:, None], entered]} if form.ended else {}
        )
        for side, at in sides.items():
            at = np.clip((at - centre[:, None]) * scale[:, None, None], -1e15, 1e15)
            sites |= {
                side + axis: of for axis, of in zip("xyz", np.moveaxis(at, 2, 0), strict=False)
            }
    if form.serviced:
        service = 0 if stack.service is None else stack.at_nodes(stack.service, index)
        sites["toll"] = is_stop * service * time_scale[:, None] / 2
    if form.open:
        sites["enter"] = (is_stop | (end >= 0)) * 1.0
        sites["leave"] = (is_stop | (stack.has_depot[index, None] > 0)) * 1.0
    if form.ended:
        sites["away"] = is_stop * 1.0
    group = rows if stack.group is None else stack.at_nodes(stack.group, index)
    if form.grouped:
        sites["group"] = np.where(is_stop, group, -1)

    def padded(values: Array) -> Array:
        result = np.zeros(
            (len(index), form.size), np.float32 if values.dtype.kind == "f" else np.int32
        )
        result[:, : stack.size] = np.where(real, values, 0)
        return result

    near = np.full((len(index), form.size, NEIGHBOURS), form.size - 1, np.int32)
    lists = lie.near[index]
    np.copyto(near[:, : stack.size], lists, where=form.size == stack.size or lists < stack.size - 1)
    return Instances(
        {name: padded(values) for name, values in sites.items()},
        matrix,
        near,
        stack.count[index],
        stack.salesmen[index],
        stack.fleet.min_stops[index].min(axis=1).astype(np.int32),
        stack.fleet.max_stops[index].max(axis=1).astype(np.int32),
        (is_stop & (group == rows)).sum(axis=1, dtype=np.int32),
        (lie.spacing[index] * scale).astype(np.float32),
        *fleet_and_rules(stack, index, form, time_scale),
    )


def blank(form: Form, room: int) -> Instances:
    """Instances of one salesman and two nodes, as an example for a compiler."""
    names = [*"xyz"[: form.axes], *["toll"] * form.serviced, *["enter", "leave"] * form.open]
    names += ["away", *(f"to_{axis}" for axis in "xyz"[: form.axes])] * form.ended
    sites: dict[str, Array] = dict.fromkeys(names, np.zeros((room, form.size), np.float32))
    if form.grouped:
        sites["group"] = np.zeros((room, form.size), np.int32)
    one, side = np.ones(room, np.int32), 1 if form.measure else form.size
    return Instances(
        sites,
        np.broadcast_to(np.float32(0), (room, side, side)),
        np.broadcast_to(np.int32(form.size - 1), (room, form.size, NEIGHBOURS)),
        count=one * 2,
        salesmen=one,
        min_stops=one,
        max_stops=one * 2,
        runs=one,
        unit=one.astype(np.float32),
        **blank_rules(form, room),
    )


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
        self.nodes = np.zeros(self.problem.size, np.int32)
        self.nodes[self.problem.stops] = np.arange(self.heads, self.count)
        self.scale = float(Lie(None, np.array([geometry.spacing])).scale(self.form)[0])
        self.unit = geometry.spacing * self.scale
        """The stops' spacing, in the kernels' lengths."""
        self.scale *= float(stack.speed[0])

    def instances(self) -> Instances:
        """The arrays, with an instance axis of length one."""
        lie = Lie.blank(self._stack)
        lie.fill(self._stack, 0, self.geometry)
        return encode(self._stack, lie, _ONLY, self.form)

    def links(self, routes: Sequence[Sequence[int] | Ints]) -> Ints:
        """The successor of every node."""
        return resized(
            linked(self._stack, _ONLY, visits_of(self._stack, 0, routes))[0], self.form.size
        )

    def routes(self, succ: Ints) -> Routes:
        """The inverse of ``links``."""
        nodes, sizes = walk(self._stack, _ONLY, succ[None])
        return routes_of(self._stack, 0, nodes[0], sizes[0])
