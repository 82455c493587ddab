"""Salesmen's traits, demands and permissions, as the kernels take them."""

import numpy as np

from mtsp_gpu.methods.shared.stack import Stack
from mtsp_gpu.search.state.graph import Form
from mtsp_gpu.search.state.select import NEVER
from mtsp_gpu.support.arrays import Array, Floats, Ints

_FULL = 2**28
"""Demands are integers that add up to at most this, so that loads are exact and none overflows."""
_FLOATS = ("pace", "max_length", "worth")


def fleet_and_rules(
    stack: Stack, index: Ints, form: Form, time_scale: Floats
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The two fields of ``Instances``."""
    found, rules = dict[str, Array](), dict[str, Array]()
    if not (form.loaded or form.mixed or form.ended):
        return found, rules
    fleet, is_stop = stack.salesmen_of(index, form.routes), stack.is_stop[index]
    padding = (0, form.size - stack.size)
    if form.loaded:
        demand = stack.at_nodes(stack.demand, index) * is_stop
        total = np.maximum(demand.sum(axis=1, keepdims=True), 1e-200)
        # A power of two keeps whole numbers exact. Others err on the side of fitting.
        grain = 2.0 ** np.floor(np.log2(_FULL / total))
        rules["demand"] = np.pad(np.floor(demand * grain), ((0, 0), padding))
        rules["worth"] = stack.stops[index] / (total * grain)[:, 0]
        found["capacity"] = np.ceil(np.minimum(fleet.capacity, total) * grain)
    if form.mixed:
        limit = np.where(stack.personal[index, None], fleet.max_length * time_scale[:, None], NEVER)
        found["pace"] = stack.speed[index, None] / fleet.speed
        found["max_length"] = np.minimum(limit, NEVER)
        found["min_stops"], found["max_stops"] = fleet.min_stops, fleet.max_stops
    if stack.allowed is not None:
        found["permit"] = np.zeros((len(index), form.routes), int)
        rules["barred"] = np.zeros((len(index), form.permits, form.size), np.int32)
        for own, instance in enumerate(index.tolist()):
            table = stack.allowed[instance, : stack.salesmen[instance]][:, stack.rows[instance]]
            permit = _numbered(list(map(bytes, table)))
            found["permit"][own, : len(permit)] = permit
            rules["barred"][own, permit, : stack.size] = ~table & is_stop[own]
    if form.mixed or form.ended:
        traits = np.stack([fleet.end, *found.values()], axis=2).tolist()
        found["type"] = np.array([_numbered(list(map(tuple, own))) for own in traits])
    return _typed(found), _typed(rules)


def _numbered(items: list[Array]) -> list[int]:
    numbers: dict[object, int] = {}
    return [numbers.setdefault(item, len(numbers)) for item in items]


def _typed(tables: dict[str, Array]) -> dict[str, Array]:
    return {
        name: of.astype(np.float32 if name in _FLOATS else np.int32) for name, of in tables.items()
    }


def blank_rules(form: Form, room: int) -> dict[str, dict[str, Array]]:
    """The same two, as an example for a compiler."""
    names = ["capacity"] * form.loaded + ["type"] * (form.mixed or form.ended)
    names += ["pace", "max_length", "min_stops", "max_stops"] * form.mixed
    fleet = dict.fromkeys(names, np.ones((room, form.routes)))
    rules: dict[str, Array] = {}
    if form.loaded:
        rules = {"demand": np.zeros((room, form.size)), "worth": np.ones(room)}
    if form.permits:
        fleet["permit"] = np.zeros((room, form.routes))
        rules["barred"] = np.zeros((room, form.permits, form.size), np.int32)
    return {"fleet": _typed(fleet), "rules": _typed(rules)}
