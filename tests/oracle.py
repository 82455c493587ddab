"""Slow, obvious answers, and random problems to ask them about."""

import math
from itertools import combinations_with_replacement, groupby, pairwise, permutations

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st

from mtsp_gpu import InputError, Problem

CROSS = [(0, 0), (10, 0), (0, 10), (-10, 0), (0, -10)]


def uniform(stops, salesmen=3, seed=0, **keywords):
    return Problem(np.random.default_rng(seed).random((stops + 1, 2)) * 100, salesmen, **keywords)


def distances(problem):
    if problem.matrix is not None:
        return problem.matrix.tolist()

    def between(a, b):
        if problem.metric == "haversine":
            (lat1, lon1), (lat2, lon2) = np.radians([a, b])
            h = (
                math.sin((lat2 - lat1) / 2) ** 2
                + math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
            )
            return 2 * 6371.0088 * math.asin(math.sqrt(min(h, 1)))
        if problem.metric in ("manhattan", "man_2d"):
            return sum(abs(x - y) for x, y in zip(a, b, strict=True))
        return {"euclidean": float, "euc_2d": lambda d: int(d + 0.5), "ceil_2d": math.ceil}[
            problem.metric
        ](math.dist(a, b))

    return [[between(a, b) for b in problem.coords.tolist()] for a in problem.coords.tolist()]


def length(problem, table, salesman, route):
    path = [problem.depots[salesman], *route] if problem.depots and route else list(route)
    path += path[:1] * problem.closed
    service = 0 if problem.service is None else sum(problem.service[row] for row in route)
    return sum(table[a][b] for a, b in pairwise(path)) + service


def keeps_groups(problem, routes):
    if problem.groups is None:
        return True
    runs = [label for route in routes for label, _ in groupby(problem.groups[row] for row in route)]
    return len(runs) == len(set(runs))


def brute_force(problem):
    """The best (objective, total), or None: every order of the stops, cut in every way."""
    table, stops, best = distances(problem), problem.stops.tolist(), None
    most, longest = problem.max_stops or len(stops), problem.max_length
    cuttings = [
        list(pairwise((0, *cuts, len(stops))))
        for cuts in combinations_with_replacement(range(len(stops) + 1), problem.salesmen - 1)
    ]
    cuttings = [
        spans for spans in cuttings if all(problem.min_stops <= b - a <= most for a, b in spans)
    ]
    known = {}
    for order in permutations(stops):
        for spans in cuttings:
            routes = [order[a:b] for a, b in spans]
            for key in enumerate(routes):
                if key not in known:
                    known[key] = length(problem, table, *key)
            lengths = [known[key] for key in enumerate(routes)]
            score = (
                round((max if problem.objective == "minmax" else sum)(lengths), 9),
                sum(lengths),
            )
            if best and score >= best:
                continue
            if (longest is None or max(lengths) <= longest + 1e-9) and keeps_groups(
                problem, routes
            ):
                best = score
    return best


@st.composite
def problems(draw, fewest=1, most=6, **fixed):
    """Any meaningful combination of the fields."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    salesmen = draw(st.integers(1, 3))
    depot = draw(st.sampled_from([0, None, [0, 1, 0][:salesmen], "centroid"]))
    rows = draw(st.integers(fewest, most)) + (
        len(set(np.ravel(depot))) if depot not in (None, "centroid") else 0
    )
    kind = draw(
        st.sampled_from(
            [
                "euclidean",
                "3-d",
                "manhattan",
                "euc_2d",
                "ceil_2d",
                "haversine",
                "matrix",
                "directed",
            ]
        )
    )
    if kind in ("matrix", "directed"):
        matrix = rng.integers(0, 30, (rows, rows))
        keywords = {"matrix": matrix if kind == "directed" else np.minimum(matrix, matrix.T)}
    elif kind == "haversine":
        keywords = {
            "coords": rng.uniform([-5, 175], [5, 185], (rows, 2))
            - [0, 360] * (rng.random((rows, 1)) < 0.5),
            "metric": kind,
        }
    else:
        spread = 4 if kind.endswith("_2d") else 20
        keywords = {
            "coords": rng.random((rows, 2 + (kind == "3-d"))) * spread,
            "metric": kind.replace("3-d", "euclidean"),
        }
    keywords |= {
        "salesmen": salesmen,
        "depot": depot,
        "objective": draw(st.sampled_from(["minmax", "minsum"])),
        "closed": draw(st.booleans()),
        "min_stops": draw(st.sampled_from([1, 0, 1, 2])),
        "max_stops": draw(st.sampled_from([None, None, rows // salesmen + 1])),
        "service": rng.integers(0, 6, rows) if draw(st.booleans()) else None,
        "groups": rng.integers(0, 3 + rows // 4, rows) if draw(st.booleans()) else None,
    }
    try:
        return Problem(**keywords | fixed)
    except InputError:
        assume(False)


@st.composite
def limited_problems(draw, most=6):
    """The same, sometimes with a ``max_length`` near the least that can be met."""
    problem = draw(problems(most=most))
    tightest = (
        brute_force(problem.replace(objective="minmax")) if draw(st.integers(0, 2)) == 0 else None
    )
    return (
        problem.replace(max_length=tightest[0] * draw(st.sampled_from([0.9, 1.05, 1.3])))
        if tightest
        else problem
    )
