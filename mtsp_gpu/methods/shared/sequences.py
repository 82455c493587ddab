"""Between sequences (see ``search/sequences``) and routes, for many instances at once."""

import numpy as np

from mtsp_gpu.analysis.scoring import Visits
from mtsp_gpu.methods.shared.stack import Stack
from mtsp_gpu.search.state.order_rules import NODE, RELOADS
from mtsp_gpu.support.arrays import Array, Int, Ints


def routes_in(stack: Stack, index: Ints, entry: Int[Array, "instance position"]) -> Visits:
    """The routes, checked to visit no stop twice, and every stop if there are no prizes."""
    entry, salesmen = entry[:, : stack.size], stack.arrays.salesmen[index, None]
    node, most = entry & NODE, int(stack.arrays.salesmen.max())
    starts, ends = node < salesmen, (node >= salesmen) & (node < 2 * salesmen)
    route, finished = np.cumsum(starts, axis=1) - 1, np.cumsum(ends, axis=1)
    served, reloads = (route == finished) & ~starts, entry >= RELOADS
    in_turn = np.where(
        starts, (node == route) & (route == finished), ~ends | (node == salesmen + route)
    )
    sound = (np.sort(node, axis=1) == np.arange(stack.size)).all() and in_turn.all()
    whole = stack.kind.form.prize_rule or (served.sum(axis=1) == stack.arrays.stops[index]).all()
    if not (sound and whole) or (reloads & ~(served & np.roll(served, 1, axis=1))).any():
        raise RuntimeError("the search broke a route")

    listed = served.astype(int) + reloads
    place, rows = np.cumsum(listed, axis=1) - 1, stack.rows[index]
    order = np.full((len(index), stack.arrays.most_visits), -1, np.int32)
    instance = np.nonzero(served)[0]
    order[instance, place[served]] = rows[instance, node[served]]
    sizes = np.bincount(instance * most + route[served], listed[served], len(index) * most)
    instance = np.nonzero(reloads)[0]
    order[instance, place[reloads] - 1] = rows[instance, route[reloads]]
    return Visits(order, sizes.astype(int).reshape(-1, most))


def sequences_of(stack: Stack, index: Ints, visits: Visits) -> Int[Array, "instance position"]:
    """The inverse of ``routes_in``."""
    (instance, place), size = np.nonzero(visits.order >= 0), stack.size
    route = np.repeat(np.arange(visits.sizes.size) % visits.sizes.shape[1], visits.sizes.ravel())
    rows = visits.order[instance, place]
    is_stop = stack.arrays.is_stop[index[instance], rows]
    after_reload = np.roll(~is_stop, 1)[is_stop]
    instance, place, route = instance[is_stop], place[is_stop], route[is_stop]
    stop, node = stack.nodes[index[instance], rows[is_stop]], np.arange(size)
    # Sorting by route, and then by place, leaves the nodes that are on no route at the end.
    salesmen, room = stack.arrays.salesmen[index, None], 2 * size + 2
    key = np.where(node < salesmen, node * room, (node - salesmen + 1) * room - 1)
    key[node >= 2 * salesmen] = size * room
    key[instance, stop] = route * room + 1 + place
    entry = np.tile(node.astype(np.int32), (len(index), 1))
    entry[instance, stop] += after_reload * np.int32(RELOADS)
    return np.take_along_axis(entry, np.argsort(key, axis=1, kind="stable"), 1)
