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


def own(value, salesman, default=None):
    value = value[salesman] if isinstance(value, tuple) else value
    return default if value is None else value


def length(problem, table, salesman, route):
    path = [problem.depots[salesman], *route] if problem.depots and route else list(route)
    end = own(problem.end, salesman)
    path += path[:1] * problem.closed if end is None else [end] * bool(route)
    service = 0 if problem.service is None else sum(problem.service[row] for row in route)
    return sum(table[a][b] for a, b in pairwise(path)) / own(problem.speed, salesman, 1) + service


def keeps_rules(problem, table, salesman, route):
    load = 0 if problem.demand is None else sum(problem.demand[row] for row in route)
    return (
        own(problem.min_stops, salesman) <= len(route) <= own(problem.max_stops, salesman, 1e9)
        and load <= own(problem.capacity, salesman, 1e300) + 1e-9
        and length(problem, table, salesman, route)
        <= own(problem.max_length, salesman, 1e300) + 1e-9
        and (problem.allowed is None or all(problem.allowed[salesman][row] for row in route))
    )


def keeps_groups(problem, routes):
    if problem.groups is None:
        return True
    runs = [label for route in routes for label, _ in groupby(problem.groups[row] for row in route)]
    return len(runs) == len(set(runs))


def brute_force(problem):
    """The best (objective, total), or None: every order of the stops, cut in every way."""
    table, stops, best = distances(problem), problem.stops.tolist(), None
    cuttings = [
        list(pairwise((0, *cuts, len(stops))))
        for cuts in combinations_with_replacement(range(len(stops) + 1), problem.salesmen - 1)
    ]
    known = {}
    for order in permutations(stops):
        for spans in cuttings:
            routes = [order[a:b] for a, b in spans]
            for key in enumerate(routes):
                if key not in known:
                    fine = keeps_rules(problem, table, *key)
                    known[key] = length(problem, table, *key) if fine else math.inf
            lengths = [known[key] for key in enumerate(routes)]
            if math.inf in lengths:
                continue
            score = (
                round((max if problem.objective == "minmax" else sum)(lengths), 9),
                sum(lengths),
            )
            if best and score >= best:
                continue
            if keeps_groups(problem, routes):
                best = score
    return best


@st.composite
def problems(draw, fewest=1, most=6, ruled=None, **fixed):
    """Any meaningful combination of the fields. By default, half have rules for the fleet."""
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
    if draw(st.booleans()) if ruled is None else ruled:
        keywords |= _rules(draw, rng, keywords, rows)
    try:
        return Problem(**keywords | fixed)
    except InputError:
        assume(False)


def _rules(draw, rng, keywords, rows):
    salesmen, demand = (
        keywords["salesmen"],
        rng.integers(0, 9, rows) / draw(st.sampled_from([1, 10])),
    )
    fair = max(demand.sum() / salesmen, demand.max())
    ends = rng.choice([rows - 1, rows - 1, 0, None], salesmen).tolist()
    options = {
        "end": [None, None, rows - 1, ends],
        "speed": [None, 2.5, rng.choice([0.5, 1, 3], salesmen)],
        "capacity": [None, 1.2 * fair, fair * rng.uniform(0.9, 1.8, salesmen)],
        "allowed": [
            None,
            (rng.random((salesmen, rows)) < 0.6)
            | np.eye(salesmen, dtype=bool)[:, rng.integers(salesmen, size=rows)],
        ],
        "min_stops": [keywords["min_stops"]] * 2 + [rng.integers(0, 3, salesmen)],
        "max_stops": [keywords["max_stops"]] * 2 + [[2, None, rows // 2][:salesmen]],
    }
    rules = {name: draw(st.sampled_from(values)) for name, values in options.items()}
    if "matrix" in keywords and draw(st.booleans()):
        rules["matrix"] = np.where(keywords["matrix"] % 6 == 1, np.inf, keywords["matrix"])
    return rules | {"demand": demand}


@st.composite
def limited_problems(draw, most=6, ruled=None):
    """The same, sometimes with a ``max_length`` near the least that can be met."""
    problem = draw(problems(most=most, ruled=ruled))
    tightest = (
        brute_force(problem.replace(objective="minmax")) if draw(st.integers(0, 2)) == 0 else None
    )
    if not tightest:
        return problem
    factors = draw(st.sampled_from([[0.9], [1.05], [1.3], [0.7, 1.5, 1e9][: problem.salesmen]]))
    return problem.replace(max_length=tightest[0] * np.array(factors))
