"""Slow, obvious answers, and random problems to ask them about."""

import math
from itertools import combinations_with_replacement, groupby, pairwise, permutations

import numpy as np
import pytest
from hypothesis import assume
from hypothesis import strategies as st

from mtsp_gpu import InputError, Problem
from mtsp_gpu.rules.possible import check_fleet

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


def distance(problem, table, salesman, route):
    path = [problem.depots[salesman], *route] if problem.depots and route else list(route)
    end = own(problem.end, salesman)
    path += path[:1] * problem.closed if end is None else [end] * bool(route)
    return sum(table[a][b] for a, b in pairwise(path))


def length(problem, table, salesman, route):
    service = 0 if problem.service is None else sum(problem.service[row] for row in route)
    return distance(problem, table, salesman, route) / own(problem.speed, salesman, 1) + service


def objective(problem, routes, lengths):
    if problem.objective == "minmax":
        return max(lengths)
    return sum(lengths) + sum(
        own(problem.fixed_cost, k, 0) for k, route in enumerate(routes) if route
    )


def keeps_rules(problem, table, salesman, route):
    load = 0 if problem.demand is None else sum(problem.demand[row] for row in route)
    return (
        own(problem.min_stops, salesman) <= len(route) <= own(problem.max_stops, salesman, 1e9)
        and load <= own(problem.capacity, salesman, 1e300) + 1e-9
        and length(problem, table, salesman, route)
        <= own(problem.max_length, salesman, 1e300) + 1e-9
        and distance(problem, table, salesman, route)
        <= own(problem.max_distance, salesman, 1e300) + 1e-9
        and (problem.allowed is None or all(problem.allowed[salesman][row] for row in route))
    )


def keeps_groups(problem, routes):
    if problem.groups is None:
        return True
    runs = []
    for route in routes:
        labels = [label for label, _ in groupby(problem.groups[row] for row in route)]
        wraps = problem.tours and len(labels) > 1 and labels[0] == labels[-1]
        runs += labels[wraps:]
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
            score = round(objective(problem, routes, lengths), 9), sum(lengths)
            if best and score >= best:
                continue
            if keeps_groups(problem, routes):
                best = score
    return best


def scored(problem, routes):
    """The routes' lengths, their objective, and whether they keep every rule."""
    table = distances(problem)
    lengths = [length(problem, table, *pair) for pair in enumerate(routes)]
    fine = all(keeps_rules(problem, table, *pair) for pair in enumerate(routes))
    fine = fine and keeps_groups(problem, routes) and math.inf not in lengths
    return lengths, objective(problem, routes, lengths), fine


def judge(problem, best, solution, *, proven, optimal=True):
    """Assert that a solution is true to its routes and is the ``best``. None is a refusal."""
    if solution is None or solution.status == "failed":
        assert best is None
        return
    lengths, value, fine = scored(problem, solution.routes)
    assert sorted(row for route in solution.routes for row in route) == problem.stops.tolist()
    assert [*solution.lengths, solution.objective] == pytest.approx([*lengths, value])
    assert solution.feasible == fine
    assert best is None or solution.lower_bound <= best[0] + 1e-6
    assert fine == (best is not None) or not (optimal or fine)
    if best is not None and optimal:
        assert solution.objective == pytest.approx(best[0], rel=1e-6)
        assert problem.objective == "minsum" or solution.total == pytest.approx(best[1], rel=1e-6)
        assert solution.status == "optimal" or not proven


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
    keywords |= fixed
    if keywords["objective"] != "minsum":
        keywords.pop("fixed_cost", None)
    try:
        check_fleet(problem := Problem(**keywords))
    except InputError:
        assume(False)
    return problem


def _rules(draw, rng, keywords, rows):
    salesmen, demand = (
        keywords["salesmen"],
        rng.integers(0, 9, rows) / draw(st.sampled_from([1, 10])),
    )
    fair = max(demand.sum() / salesmen, demand.max())
    extent = np.ptp(
        keywords["coords"] if "coords" in keywords else keywords["matrix"], axis=0
    ).max()
    extent = 1200 if keywords.get("metric") == "haversine" else extent
    choices = {
        "end": [None, rows - 1, 0],
        "speed": [1, 0.5, 2.5],
        "capacity": [None, *(fair * rng.uniform(0.9, 1.8, 2))],
        "min_stops": [0, 0, 1, 2],
        "max_stops": [None, 2, rows // 2 + 1],
        "max_distance": [None, *(extent * rows**0.5 * rng.uniform(0.7, 1.6, 2))],
        "fixed_cost": [0, *(extent * rng.uniform(0.1, 1.5, 2))],
    }
    rules = {}
    for name, values in choices.items():  # Not given, one for all, or drawn for each salesman.
        count = draw(st.sampled_from([0, 0, 1, salesmen, salesmen]))
        if count:
            rules[name] = [values[k] for k in rng.integers(len(values), size=count)]
    if "fixed_cost" in rules and draw(st.integers(0, 3)):
        rules |= {"objective": "minsum", "min_stops": 0}
    if draw(st.integers(0, 2)) == 0:
        somebody = np.eye(salesmen, dtype=bool)[:, rng.integers(salesmen, size=rows)]
        rules["allowed"] = (rng.random((salesmen, rows)) < 0.6) | somebody
    if "matrix" in keywords and draw(st.booleans()):
        rules["matrix"] = np.where(keywords["matrix"] % 6 == 1, np.inf, keywords["matrix"])
    return rules | {"demand": demand}


@st.composite
def limited_problems(draw, most=6, ruled=None):
    """The same, sometimes with a ``max_length`` near the least that can be met."""
    problem = draw(problems(most=most, ruled=ruled))
    tightest = (
        brute_force(problem.replace(objective="minmax", fixed_cost=None))
        if draw(st.integers(0, 2)) == 0
        else None
    )
    if not tightest:
        return problem
    factors = draw(st.sampled_from([[0.9], [1.05], [1.3], [0.7, 1.5, 1e9][: problem.salesmen]]))
    return problem.replace(max_length=tightest[0] * np.array(factors))
