"""Routes as edges with no direction, and back again.

Node ``v`` has the ports ``2v`` and ``2v + 1``, and ``twin[p]`` is the port at the other end of the
edge plugged into ``p``::

    succ[a] = b        is        twin[2a] = 2b + 1   and   twin[2b + 1] = 2a
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from mtsp_gpu.search.state.select import rows
from mtsp_gpu.search.state.tours import inverse, jump, lowest_on_cycle
from mtsp_gpu.support.arrays import Array, Int

if TYPE_CHECKING:
    from mtsp_gpu.search.state.graph import Graph


def twins(graph: Graph, succ: Int[Array, "node"]) -> Int[Array, "port"]:
    pred = inverse(graph.backend, succ)
    return graph.backend.keep(graph.backend.xp.stack([2 * succ + 1, 2 * pred], axis=1).reshape(-1))


def orient(graph: Graph, twin: Int[Array, "port"]) -> Int[Array, "node"]:
    """Successor links for the edges, every cycle of which must pass a head.

    A cycle through several heads is cut at each, and every piece returns to the head it left.
    """
    backend, xp, take = graph.backend, graph.backend.xp, graph.backend.take
    port, node = rows(backend, len(twin), 0), graph.nodes().reshape(-1)
    # From a port, go along its edge and out of the far node's other port, until a head is met.
    link = xp.where(xp.repeat(graph.movable, 2), twin ^ 1, port)
    link = jump(backend, link, graph.form.size)[0]
    arrival = backend.keep(link ^ 1)

    # Give each cycle the direction in which its first head is left by port 0.
    exits = backend.keep((2 * graph.head[:, :, None] + rows(backend, 2, 0)).reshape(-1))
    number = rows(backend, len(exits), 0)
    sink = xp.repeat(~graph.staffed().reshape(-1), 2)
    spare = len(twin) - 1
    numbered = backend.put(
        xp.zeros_like(twin), xp.where(sink, spare, exits), xp.where(sink, 0, number)
    )
    onward = xp.where(sink, number, take(numbered, take(link, take(twin, exits) ^ 1)))
    leads = lowest_on_cycle(backend, onward, number, graph.form.routes) & 1 == 0
    is_exit = backend.put(
        xp.zeros(len(twin), dtype="bool"), xp.where(sink, spare, exits), leads & ~sink
    )

    # A stop goes on by the port that does not lead back to an exit.
    back = backend.keep(
        xp.where(graph.movable, take(is_exit, arrival[::2]), ~is_exit[::2]).astype("int32")
    )
    following = backend.keep(take(twin, 2 * node + back) >> 1)
    origin = xp.where(graph.movable, take(arrival, 2 * node + 1 - back) >> 1, node)
    return backend.keep(xp.where(take(graph.movable, following), following, origin))
