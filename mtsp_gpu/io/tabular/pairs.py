"""A list of distances: from, to, and how far."""

import re
from collections.abc import Sequence

import numpy as np

from mtsp_gpu.io.reading import Origin, Reading
from mtsp_gpu.io.tabular.cells import NO, YES, mostly
from mtsp_gpu.io.tabular.grid import Grid
from mtsp_gpu.io.tabular.headings import words
from mtsp_gpu.io.tabular.matrices import distances_in, unit_of
from mtsp_gpu.io.tabular.numbers import is_number
from mtsp_gpu.io.tabular.unused import with_unused
from mtsp_gpu.model import checks
from mtsp_gpu.support.arrays import Floats
from mtsp_gpu.support.text import composed

_ROLES = ("from", "to", "distance", "oneway", "direction", "instance")
_ONE_WAY = dict.fromkeys(NO, 0) | dict.fromkeys(YES, 1) | {"-1": -1, "reverse": -1}
"""For each cell, 1 if a link may be taken only as it is listed, -1 if only against that, and 0 if
both ways. The last two are OpenStreetMap's."""
_DIRECTION = {
    word: way
    for way, spellings in (
        (0, "0 2 both bothways twoway 2way bi bidirectional undirected <-> <> ↔"),
        (1, "1 forward forwards fwd ft ab oneway 1way uni unidirectional directed -> > →"),
        (-1, "-1 backward backwards back bwd tf ba reverse reversed <- < ←"),
    )
    for word in spellings.split()
} | {"": 0}
_Links = dict[tuple[int, int], float]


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
    roles, declined = _with_direction(body, header, roles)
    ways = _ways(body, header, roles)
    index: dict[str, int] = {}
    names: list[str] = []
    given: dict[tuple[int, int], float] = {}
    implied: dict[tuple[int, int], float] = {}
    ends = body.column(roles["from"]), body.column(roles["to"])
    for line, a, b, length, way in zip(body.lines, *ends, lengths[:, 0], ways, strict=True):
        if not (a and b):
            raise source.error("the value is missing", line, header[roles["to" if a else "from"]])
        for name in a, b:
            if index.setdefault(composed(name), len(index)) == len(names):
                names.append(name)
        pair = index[composed(a)], index[composed(b)]
        pair = pair[::-1] if way < 0 else pair
        if given.setdefault(pair, length) != length and not is_graph:
            raise source.error(f"{a!r} to {b!r} was {given[pair]:g} before", line, title)
        given[pair] = min(given[pair], length)
        back = np.inf if way else length
        implied[pair[::-1]] = min(implied.get(pair[::-1], np.inf), back)
    links = implied | given
    shorter_back = [pair for pair, length in given.items() if implied.get(pair, np.inf) < length]
    if is_graph and roles.keys() & {"oneway", "direction"}:
        # Each row is a link of its own, and the shortest counts.
        links |= {pair: implied[pair] for pair in shorter_back}
    elif is_graph and shorter_back:
        a, b = (names[place] for place in shorter_back[0])
        source.warn(
            f"{a!r} to {b!r} is longer than the way back, so each is taken to be one-way; "
            "add a column oneway to say which links are"
        )
    kept = _kept(source, index) if source.hints.visit else range(len(names))
    matrix = (_shortest if is_graph else _complete)(source, links, names, kept)
    names = [names[place] for place in kept]
    used = {role: roles[role] for role in _ROLES if role in roles}
    columns = ", ".join(f"{role}={header[column]}" for role, column in used.items())
    keywords = {"matrix": matrix, "names": names, "distance_unit": unit or unit_of(title)}
    reading = Reading(keywords, f"columns {columns}" + ", as a graph" * is_graph, is_of_links=True)
    how = '(rules="file", or --rules file, makes that count)'
    reading = reading._replace(unused=tuple(f"{header[column]} {how}" for column in declined))
    return with_unused(reading, body, header, [*used.values(), *declined], rows_are_places=False)


def _plain(cell: str) -> str:
    return re.sub(r"(?<=\w)[ _-](?=\w)", "", cell.casefold())


def _with_direction(
    body: Grid, header: list[str], roles: dict[str, int]
) -> tuple[dict[str, int], list[int]]:
    """The roles with a column headed direction if that is asked for, and else that column."""
    hints = body.source.hints
    found = [
        column
        for column, heading in enumerate(header)
        if column not in roles.values()
        and {"direction", "dir"}.intersection(words(heading)[-1:])
        and mostly(body, column, lambda cell: _plain(cell) in _DIRECTION)
    ]
    if not found or "oneway" in roles or "direction" in hints.columns:
        return roles, []
    return (roles | {"direction": found[0]}, []) if hints.all_rules else (roles, found[:1])


def _ways(body: Grid, header: list[str], roles: dict[str, int]) -> list[int]:
    role = "direction" if "direction" in roles else "oneway"
    if role not in roles:
        return [0] * len(body.rows)
    known = _DIRECTION if role == "direction" else _ONE_WAY | _DIRECTION
    said = list(map(_plain, body.column(roles[role])))
    if unclear := sorted(set(said) - known.keys()):
        body.source.warn(f"a link with {unclear[0][:30]!r} as {header[roles[role]]} goes both ways")
    return [known.get(cell, 0) for cell in said]


def _kept(source: Origin, index: dict[str, int]) -> list[int]:
    """The depots and ends, then the places to visit. The depot is the first place by default."""
    folded = {name.casefold(): place for name, place in reversed(index.items())}
    places = []
    for name in map(composed, (*source.hints.bases, *source.hints.visit)):
        place = index.get(name, folded.get(name.casefold())) if name else 0
        if place is None:
            raise source.error(f"no link leads to a place named {name[:40]!r}")
        places.append(place)
    return list(dict.fromkeys(places))


def _complete(source: Origin, links: _Links, names: list[str], kept: Sequence[int]) -> Floats:
    # Look for a missing pair first: a short list of many places must not allocate a huge matrix.
    for row, origin in enumerate(kept):
        for target in kept[:row]:
            if (origin, target) not in links:
                raise source.error(
                    f"gives no distance between {names[target]!r} and {names[origin]!r}; "
                    'for the shortest paths over its links, use layout "graph"'
                )
    rows = np.full(len(names), len(kept))  # The places that are not kept share an extra row.
    rows[kept] = np.arange(len(kept))
    matrix = np.zeros((len(kept) + 1,) * 2)
    matrix[tuple(rows[np.transpose(list(links))])] = list(links.values())
    return matrix[:-1, :-1]


def _shortest(source: Origin, links: _Links, names: list[str], kept: Sequence[int]) -> Floats:
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    if len(kept) > checks.MOST_MATRIX_ROWS:
        raise source.error(
            f"has {len(kept):,} places; the limit is {checks.MOST_MATRIX_ROWS:,}, so say which "
            "of them to visit"
        )
    ends = tuple(np.transpose(list(links)).astype(np.int32))
    graph = csr_matrix((list(links.values()), ends), (len(names),) * 2)
    # A few places at a time, since each gives a distance to every junction.
    blocks = np.array_split(kept, min(len(kept), 1 + len(kept) * len(names) // 2**24))
    matrix: Floats = np.vstack([dijkstra(graph, indices=own)[:, kept] for own in blocks])
    two_way = all(links.get(pair[::-1]) == length for pair, length in links.items())
    # The two directions add the same links in another order, so they may differ by rounding.
    return np.minimum(matrix, matrix.T) if two_way else matrix
