"""The two-part chromosome: an order of the stops, and where each route ends in it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mtsp_gpu.backends import Backend
from mtsp_gpu.methods.published.parts.permutations import along
from mtsp_gpu.methods.shared.encoding import Encoding
from mtsp_gpu.methods.shared.giant_tour import fit
from mtsp_gpu.search.state.select import rows
from mtsp_gpu.support.arrays import Array, Float, Int, Ints, Routes


class Chromosomes(NamedTuple):
    """Gene ``g`` is the problem's stop ``g``."""

    genes: Int[Array, "member place"]
    ends: Int[Array, "member route"]


def random_ends(encoding: Encoding, members: int, rng: np.random.Generator) -> Ints:
    """Random sizes of routes, each split as likely as any other, brought within the limits."""
    problem = encoding.problem
    stops, (least, most) = len(problem.stops), problem.sizes
    spare = stops - least * problem.salesmen
    ends = np.full((members, problem.salesmen), stops, np.int32)
    for own in ends:
        sizes = least + rng.multinomial(spare, rng.dirichlet(np.ones(problem.salesmen)))
        own[:-1] = fit(np.cumsum(sizes)[:-1], stops, least, most)
    return ends


def padded(encoding: Encoding, orders: Ints) -> Ints:
    genes = np.tile(np.arange(encoding.form.size, dtype=np.int32), (len(orders), 1))
    genes[:, : orders.shape[1]] = orders
    return genes


def routes_of(encoding: Encoding, genes: Ints, ends: Ints) -> Routes:
    return [encoding.problem.stops[piece].tolist() for piece in np.split(genes, ends)[:-1]]


def spans(backend: Backend, ends: Array, length: int) -> tuple[Array, Array, Array]:
    """For each place, its route, that route's first place, and one past its last.

    Padding counts towards the last route.
    """
    xp = backend.xp
    route = (ends.T[:-1, :, None] <= rows(backend, length, 0)).sum(axis=0, dtype="int32")
    starts = xp.concatenate([ends[:, :1] * 0, ends[:, :-1]], axis=1)
    return route, along(backend, starts, route), along(backend, ends, route)


def per_route(
    backend: Backend, ends: Array, values: Float[Array, "member place"]
) -> Float[Array, "member route"]:
    """The sum of the values in each route's places."""
    upto = along(backend, backend.cumsum(values, 1), ends - 1)
    return upto - backend.xp.concatenate([upto[:, :1] * 0, upto[:, :-1]], axis=1)
