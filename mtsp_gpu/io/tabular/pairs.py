"""A list of distances: from, to, and how far."""

import numpy as np

from mtsp_gpu.io.reading import Origin, Reading
from mtsp_gpu.io.tabular.cells import NO, YES
from mtsp_gpu.io.tabular.grid import Grid
from mtsp_gpu.io.tabular.matrices import distances_in, unit_of
from mtsp_gpu.io.tabular.numbers import is_number
from mtsp_gpu.io.tabular.unused import with_unused
from mtsp_gpu.model import checks
from mtsp_gpu.support.arrays import Floats
from mtsp_gpu.support.text import composed

_ROLES = ("from", "to", "distance", "oneway", "instance")
_BACKWARDS = ("-1", "reverse")
"""How OpenStreetMap marks a link that may be taken only against the way that it is listed."""


def looks_like_pairs(body: Grid) -> bool:
    """Whether the first two of three columns list every pair of some places."""
    origins, targets = body.column(0), body.column(1)
    places = len({*origins, *targets})
    pairs = {frozenset(pair) for pair in zip(origins, targets, strict=True) if pair[0] != pair[1]}
    by_name = not any(map(is_number, origins[:20] + targets[:20])) and bool(
        set(origins) & set(targets)
    )
    return by_name or (places > 2 and len(pairs) == places * (places - 1) // 2)


def read_pairs(body: Grid, header: list[str], roles: dict[str, int]) -> Reading:
    """A pair that is listed one way only has that distance both ways, unless a column says that
    it is one-way. In a graph, a distance is that of the shortest path."""
    source, title = body.source, header[roles["distance"]]
    lengths, unit = distances_in(body, body.column(roles["distance"]), [title])
    is_graph = source.hints.layout == "graph"
    one_way = body.column(roles["oneway"]) if "oneway" in roles else [""] * len(lengths)
    if unclear := sorted(set(map(str.casefold, one_way)) - {*YES, *NO, *_BACKWARDS}):
        source.warn(f"a link with {unclear[0][:30]!r} as {header[roles['oneway']]} goes both ways")
    index: dict[str, int] = {}
    names: list[str] = []
    given: dict[tuple[int, int], float] = {}
    implied: dict[tuple[int, int], float] = {}
    ends = body.column(roles["from"]), body.column(roles["to"])
    for line, a, b, length, flag in zip(body.lines, *ends, lengths[:, 0], one_way, strict=True):
        if not (a and b):
            raise source.error("the value is missing", line, header[roles["to" if a else "from"]])
        for name in a, b:
            if index.setdefault(composed(name), len(index)) == len(names):
                names.append(name)
        pair = index[composed(a)], index[composed(b)]
        pair = pair[::-1] if flag.casefold() in _BACKWARDS else pair
        if given.setdefault(pair, length) != length and not is_graph:
            raise source.error(f"{a!r} to {b!r} was {given[pair]:g} before", line, title)
        given[pair] = min(given[pair], length)
        back = np.inf if flag.casefold() in (*YES, *_BACKWARDS) else length
        implied[pair[::-1]] = min(implied.get(pair[::-1], np.inf), back)
    links = implied | given
    shorter_back = [pair for pair, length in given.items() if implied.get(pair, np.inf) < length]
    if is_graph and "oneway" in roles:  # Each row is a link of its own, and the shortest counts.
        links |= {pair: implied[pair] for pair in shorter_back}
    elif is_graph and shorter_back:
        a, b = (names[place] for place in shorter_back[0])
        source.warn(
            f"{a!r} to {b!r} is longer than the way back, so each is taken to be one-way; "
            "add a column oneway to say which links are"
        )
    matrix = _shortest(source, links, names) if is_graph else _complete(source, links, names)
    used = {role: roles[role] for role in _ROLES if role in roles}
    columns = ", ".join(f"{role}={header[column]}" for role, column in used.items())
    keywords = {"matrix": matrix, "names": names, "distance_unit": unit or unit_of(title)}
    reading = Reading(keywords, f"columns {columns}" + ", as a graph" * is_graph)
    return with_unused(reading, body, header, used.values(), rows_are_places=False)


def _complete(source: Origin, links: dict[tuple[int, int], float], names: list[str]) -> Floats:
    # Look for a missing pair first: a short list of many places must not allocate a huge matrix.
    for origin in range(len(names)):
        for target in range(origin):
            if (origin, target) not in links:
                raise source.error(
                    f"gives no distance between {names[target]!r} and {names[origin]!r}; "
                    'for the shortest paths over its links, use layout "graph"'
                )
    matrix = np.zeros((len(names),) * 2)
    matrix[tuple(np.transpose(list(links)))] = list(links.values())
    return matrix


def _shortest(source: Origin, links: dict[tuple[int, int], float], names: list[str]) -> Floats:
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    if len(names) > checks.MOST_MATRIX_ROWS:
        raise source.error(f"has {len(names):,} places; the limit is {checks.MOST_MATRIX_ROWS:,}")
    ends = tuple(np.transpose(list(links)).astype(np.int32))
    matrix: Floats = dijkstra(csr_matrix((list(links.values()), ends), (len(names),) * 2))
    two_way = all(links.get(pair[::-1]) == length for pair, length in links.items())
    # The two directions add the same links in another order, so they may differ by rounding.
    return np.minimum(matrix, matrix.T) if two_way else matrix
