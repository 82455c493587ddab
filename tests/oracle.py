"""Slow, obvious answers, and random problems to ask them about."""

import math
import warnings
from itertools import groupby, pairwise, permutations, product
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import assume
from hypothesis import strategies as st

from mtsp_gpu import InputError, InputWarning, Problem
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


def served(problem, route):
    """A route's stops, without its reloads."""
    return [row for row in route if row not in problem.depots]


def dwell(problem, salesman, row):
    """The time that is spent at a row of a route: on a reload, or on service."""
    if row in problem.depots:
        return own(problem.reload, salesman, math.inf)
    return 0 if problem.service is None else problem.service[row]


def length(problem, table, salesman, route):
    travel = distance(problem, table, salesman, route) / own(problem.speed, salesman, 1)
    return travel + sum(dwell(problem, salesman, row) for row in route)


def schedule(problem, table, salesman, route, leaving=0):
    """When the salesman finishes if he leaves as early as he may, and his lateness in all."""
    if not route:
        return 0, 0
    hours = problem.hours or (0, math.inf)
    since, until = hours[salesman] if isinstance(hours[0], tuple) else hours
    speed, end = own(problem.speed, salesman, 1), own(problem.end, salesman)
    if end is None and problem.closed and problem.depots:
        end = problem.depots[salesman]

    def window(row):
        return (0, math.inf) if row is None or problem.window is None else problem.window[row]

    here = problem.depots[salesman] if problem.depots else None
    time = max(since, window(here)[0], leaving)
    late = max(time - window(here)[1], 0)
    for row in route:
        time = max(time + (0 if here is None else table[here][row] / speed), window(row)[0])
        late += max(time - window(row)[1], 0) if time < math.inf else 0
        time, here = time + dwell(problem, salesman, row), row
    if end is not None or problem.closed:
        time += table[here][route[0] if end is None else end] / speed
    time = max(time, window(end)[0])
    return time, late + (max(time - min(until, window(end)[1]), 0) if time < math.inf else 0)


def loads(problem, route):
    """What is on board on setting out, and on leaving each row of the route."""
    if problem.demand is None:
        return [0] * (len(route) + 1)
    pairs, found = problem.pairs or (), []
    for cut in range(len(route) + 1):
        behind, load = route[:cut], 0
        for row in route[cut:]:
            if row in problem.depots:
                break
            load += 0 if any(row in pair for pair in pairs) else problem.demand[row]
        for first, second in pairs:
            load += problem.demand[first] * ((first in behind) - (second in behind))
        found.append(load)
    return found


def keeps_pairs(problem, route):
    return all(
        first in route and second in route and route.index(first) < route.index(second)
        for first, second in problem.pairs or ()
        if first in route or second in route
    )


def prize(problem, row):
    """It is infinite for a stop that may not be left out."""
    return math.inf if problem.prize is None else problem.prize[row]


def collected(problem, routes):
    prizes = [prize(problem, row) for route in routes for row in served(problem, route)]
    return sum(own for own in prizes if own < math.inf)


def objective(problem, routes, lengths):
    if problem.objective == "minmax":
        return max(lengths)
    if problem.objective == "makespan":
        table = distances(problem)
        return max(schedule(problem, table, *pair)[0] for pair in enumerate(routes))
    return sum(lengths) + sum(
        own(problem.fixed_cost, k, 0) for k, route in enumerate(routes) if route
    )


def keeps_rules(problem, table, salesman, route):
    stops = served(problem, route)
    return (
        own(problem.min_stops, salesman) <= len(stops) <= own(problem.max_stops, salesman, 1e9)
        and keeps_pairs(problem, route)
        and (problem.allowed is None or all(problem.allowed[salesman][row] for row in stops))
        and length(problem, table, salesman, route)
        <= own(problem.max_length, salesman, 1e300) + 1e-9
        and distance(problem, table, salesman, route)
        <= own(problem.max_distance, salesman, 1e300) + 1e-9
        and schedule(problem, table, salesman, route)[1] <= 1e-9
        and max(loads(problem, route)) <= own(problem.capacity, salesman, 1e300) + 1e-9
    )


def keeps_groups(problem, routes):
    if problem.groups is None:
        return True
    runs = []
    for route in routes:
        labels = [own for own, _ in groupby(problem.groups[row] for row in served(problem, route))]
        begins = not problem.tours or problem.window is not None or problem.pairs is not None
        wraps = not begins and len(labels) > 1 and labels[0] == labels[-1]
        runs += labels[wraps:]
    return len(runs) == len(set(runs))


def with_reloads(problem, salesman, order):
    """The stops in this order, with a reload in every choice of the gaps between them."""
    if not order or problem.capacity is None or own(problem.reload, salesman) is None:
        return [list(order)]
    gaps = product([[], [problem.depots[salesman]]], repeat=len(order) - 1)
    return [
        [row for gap, stop in zip([[], *chosen], order, strict=True) for row in [*gap, stop]]
        for chosen in gaps
    ]


class Best(NamedTuple):
    objective: float
    total: float
    collected: float
    routes: list[list[int]]


def brute_force(problem):
    """The ``Best`` answer, or None: every way to share out the stops, in every order."""
    table, stops, best = distances(problem), problem.stops.tolist(), None
    known = {}

    def options(salesman, share):
        """Each route through these stops: its length, its figure in the objective, and itself."""
        if (salesman, share) not in known:
            known[salesman, share] = found = []
            for order in permutations(share):
                if keeps_groups(problem, [order]) and keeps_pairs(problem, order):
                    for route in with_reloads(problem, salesman, order):
                        if keeps_rules(problem, table, salesman, route):
                            figure = long = length(problem, table, salesman, route)
                            if problem.objective == "makespan":
                                figure = schedule(problem, table, salesman, route)[0]
                            found.append((long, figure, route))
        return known[salesman, share]

    everyone = range(problem.salesmen)
    choices = [[*everyone, *[None] * int(prize(problem, row) < math.inf)] for row in stops]
    for owners in product(*choices):
        shares = [
            tuple(row for row, owner in zip(stops, owners, strict=True) if owner == salesman)
            for salesman in everyone
        ]
        if not all(options(*pair) for pair in enumerate(shares)):
            continue
        ways = [options(*pair) for pair in enumerate(shares)]
        worst = max(min(figure for _, figure, _ in way) for way in ways)
        chosen = [min(option for option in way if option[1] <= worst + 1e-9) for way in ways]
        lengths, _, routes = map(list, zip(*chosen, strict=True))
        if keeps_groups(problem, routes):
            value = objective(problem, routes, lengths) if problem.objective == "minsum" else worst
            score = -round(collected(problem, routes), 9), round(value, 9), sum(lengths), routes
            best = min(best or score, score)
    return best and Best(best[1], best[2], abs(best[0]), best[3])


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
    rows = [row for route in solution.routes for row in served(problem, route)]
    assert sorted(rows + solution.skipped) == problem.stops.tolist()
    assert all(prize(problem, row) < math.inf for row in solution.skipped)
    assert [*solution.lengths, solution.objective] == pytest.approx([*lengths, value])
    assert solution.collected == pytest.approx(collected(problem, solution.routes))
    assert solution.feasible == fine
    assert best is None or solution.lower_bound <= best.objective + 1e-6
    assert fine == (best is not None) or not (optimal or fine)
    if best is not None and (optimal or solution.status == "optimal"):
        assert solution.collected == pytest.approx(best.collected)
        assert solution.objective == pytest.approx(best.objective, rel=1e-6)
    if best is not None and optimal:
        assert problem.objective == "minsum" or solution.total == pytest.approx(best.total, 1e-6)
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


DAY_RULES = "window", "hours", "prize", "pairs", "reload"


def day(seed, stops=None, rules=None, *, plain=False, **fixed):
    """A random problem with some of ``DAY_RULES`` or with the ``rules`` that are named, and unless
    it is ``plain``, with any of the others. It has 2 to 5 stops by default, and may have no answer.
    """
    rng = np.random.default_rng(seed)
    while True:
        keywords = day_keywords(rng, stops, rules, plain=plain, **fixed)
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                check_fleet(problem := Problem(**keywords))
        except InputError:
            continue
        return problem


def day_keywords(rng, stops=None, rules=None, *, plain=False, **fixed):
    """The arguments of such a problem. ``Problem`` may refuse them."""

    def pick(*values):
        return values[rng.integers(len(values))]

    def each(*values):
        """One value for all, or one drawn for each salesman."""
        return pick(*values) if pick(0, 1) else [pick(*values) for _ in range(salesmen)]

    def sometimes(share=0.2):
        return not plain and rng.random() < share

    rules = rules or [own for own in DAY_RULES if rng.random() < 0.4] or [pick(*DAY_RULES)]
    salesmen, stops = fixed.get("salesmen", pick(1, 2, 2, 3)), stops or pick(2, 3, 4, 4, 5, 5, 5)
    depot = [k % 2 for k in range(salesmen)] if sometimes(0.3) else 0
    depot = fixed.get("depot", None if "reload" not in rules and sometimes(0.3) else depot)
    first = 0 if depot is None else int(np.max(depot)) + 1
    rows = first + stops + (has_end := sometimes())
    found = {"salesmen": salesmen, "depot": depot, "closed": not sometimes(0.3)}
    found |= {"objective": pick("minmax", "minsum", "makespan"), "min_stops": pick(0, 1)}
    if sometimes(0.4):  # A matrix need not keep the triangle inequality.
        matrix = rng.integers(0, 25, (rows, rows))
        matrix = pick(matrix, np.maximum(matrix, matrix.T) - 5 * (matrix * matrix.T > 150))
        found["matrix"] = np.where((matrix % 6 == 1) & sometimes(0.5), np.inf, matrix)
    else:
        found |= {"coords": rng.random((rows, 2)) * 20, "metric": pick("euclidean", "euc_2d")}

    span, demand = 11 * (stops / salesmen + 1.5), rng.integers(0, 9, rows) / pick(1, 10)
    lengths = None, *(span * rng.uniform(0.6 if "prize" in rules else 0.9, 1.5, 3))
    others = {
        "speed": each(1, 0.7, 2.5),
        "service": rng.integers(0, 6, rows),
        "groups": rng.integers(0, 2 + rows // 2, rows),
        "allowed": rng.random((salesmen, rows)) < 0.8,
        "min_stops": each(0, 1, 2),
        "max_stops": each(None, 2, stops // salesmen + 1),
        "max_length": each(*lengths),
        "max_distance": each(*lengths),
        "fixed_cost": each(0, 4.5, 20),
    }
    found |= {name: value for name, value in others.items() if sometimes()}
    if has_end:
        found["end"] = each(rows - 1, rows - 1, *[0, None] * (depot is not None))
    if "window" in rules:
        opens = rng.random(rows) * span * 0.8
        window = np.column_stack([opens, opens + span * rng.uniform(0.1, pick(0.5, 1.2), rows)])
        bases = [*range(first), *[rows - 1] * has_end]
        window[bases] = span * rng.uniform([0, 0.9], [0.2, 2.5], (len(bases), 2))
        found["window"] = np.where(rng.random((rows, 2)) < 0.25, np.nan, window.round(pick(0, 3)))
    if "hours" in rules:
        found["hours"] = each(*[(pick(None, 3, 9.5), own and own + 10) for own in lengths])
    if "prize" in rules:
        prizes = np.where(rng.random(rows) < 0.2, np.inf, rng.integers(0, 6, rows) / pick(1, 10))
        found["prize"] = pick(1, prizes, prizes)
        if not {"window", "hours"} & set(rules):
            found[pick("max_length", "max_distance")] = span * rng.uniform(0.4, 1)
    if "pairs" in rules:
        order = (first + rng.permutation(stops)).tolist()
        pairs = list(zip(order[::2], order[1::2], strict=False))[: pick(stops, stops // 3 + 1, 1)]
        if stops > 2 and rng.random() < 0.3:
            pairs.append((pick(*order[:2]), order[2]))
        demand[list({b for _, b in pairs} - {a for a, _ in pairs})] = 0
        found["pairs"] = pairs
    if "reload" in rules:
        found["reload"] = each(0, 2.5, 6, *[None] * sometimes(0.4))
    if "reload" in rules or ("pairs" in rules and pick(0, 1, 1)) or sometimes():
        room = demand.max() * (1 if {"reload", "pairs"} & set(rules) else stops / salesmen / 2)
        found |= {"demand": demand, "capacity": each(room, room * 1.3, room * 2)}
    found |= fixed
    if found["objective"] != "minsum":
        found.pop("fixed_cost", None)
    return found


def any_routes(problem, rng):
    """Random routes that ``evaluate`` accepts. They may leave stops out, and may reload."""
    routes = [[] for _ in range(problem.salesmen)]
    for row in rng.permutation(problem.stops).tolist():
        if prize(problem, row) == math.inf or rng.random() < 0.7:
            route = routes[salesman := rng.integers(problem.salesmen)]
            if route and problem.capacity is not None and own(problem.reload, salesman) is not None:
                route += [problem.depots[salesman]] * rng.integers(2)
            route.append(row)
    return routes
