"""The papers' own operators, against their examples and against plain loops."""

from itertools import combinations, pairwise, permutations, product

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.ilp.matching import match
from mtsp_gpu.methods.published import (
    cga,
    fa_ga,
    mcbga,
    na,
    tsp_tours,
)
from mtsp_gpu.methods.published.grouping import generation, joins, paths
from mtsp_gpu.methods.published.grouping.method import groups_of
from mtsp_gpu.methods.published.na_constructions import Constructions
from mtsp_gpu.methods.published.parts import descent, two_part
from mtsp_gpu.methods.published.parts import permutations as ops
from mtsp_gpu.methods.shared.giant_tour import split
from mtsp_gpu.search.moves import exchange
from mtsp_gpu.settings import CONSTRUCTIONS
from tests import oracle
from tests.search.bench import Bench, close


def cycle(table, stops):
    return sum(table[a][b] for a, b in pairwise([*stops, stops[0]]))


def test_fa_ga_scores_every_mutation_right():
    bench = Bench(oracle.uniform(7, 1), members=1)
    tour = np.int32([[0, 3, 1, 7, 2, 6, 5, 4, 0]])
    cases = np.int32(
        [(kind, low, high) for kind in range(5) for low in range(1, 8) for high in range(low, 8)]
    )
    kind, low, high = cases.T[:, :, None]
    mutants = ops.mutate(bench.backend, tour.repeat(len(cases), 0), kind, low, high)
    expected = [cycle(bench.table, mutant) - cycle(bench.table, tour[0]) for mutant in mutants]
    close(
        fa_ga.change(bench.graph, tour, kind[:, 0] * 0, kind, low, high),
        np.multiply(expected, bench.encoding.scale),
    )


def test_cga_has_both_fitness_functions():
    bench = Bench(oracle.uniform(14, depot=None), members=1)
    order = np.random.default_rng(0).permutation(15)
    member = two_part.Chromosomes(
        two_part.padded(bench.encoding, order[None]), np.int32([[4, 5, 15]])
    )
    pieces = np.split(order, [4, 5])
    stars = [sum(bench.table[piece[0]][stop] for stop in piece) for piece in pieces]
    for clustering, terms in (
        (True, stars),
        (False, [cycle(bench.table, piece) for piece in pieces]),
    ):
        close(
            cga.fitness(bench.graph, member, np.array([clustering]), np.array([True])),
            (sum(terms) + max(terms)) * bench.encoding.scale,
        )


def test_cga_routes_within_the_clusters_that_it_found():
    rng = np.random.default_rng(0)
    problem = mtsp.Problem(np.vstack([rng.random((8, 2)), rng.random((8, 2)) + 50]), 2, depot=None)
    routes = mtsp.solve(problem, "cga", iterations=300, backend="numpy").routes
    assert sorted(map(sorted, routes)) == [list(range(8)), list(range(8, 16))]


def test_bolanos_size_limit():
    assert mcbga.lower_size_limit(oracle.uniform(75, 4, max_stops=20)) == 15  # 76 // (4 + 1)
    assert mcbga.lower_size_limit(oracle.uniform(75, 10, max_stops=20)) == 1


@pytest.mark.parametrize(("gives", "takes"), mcbga.NEIGHBOURHOODS)
def test_bolanos_neighbourhoods_hold_the_best_move(gives, takes):
    """With 8 stops every other stop is a neighbour, so the lists leave nothing out."""
    bench = Bench(oracle.uniform(8, 2, seed=2), members=1)
    first, second = [3, 8, 1, 6], [2, 5, 7, 4]
    layout = descent.lay_out(bench.graph, bench.encoding.links([first, second]))
    trials = descent.every_pair(bench.graph, bench.params)
    blocks = descent.neighbourhood(trials, layout, np.int32([gives]), np.int32([takes]))
    moves = exchange.score(bench.graph, layout, trials.member, blocks, may_reverse=False)
    results = []
    for a, b in ((first, second), (second, first)):
        if takes:
            results += [
                (
                    a[:i] + b[j : j + takes] + a[i + gives :],
                    b[:j] + a[i : i + gives] + b[j + takes :],
                )
                for i in range(5 - gives)
                for j in range(5 - takes)
            ]
        else:
            results += [(a[:i] + a[i:j][::-1] + a[j:], b) for i, j in combinations(range(5), 2)]
    totals = [
        sum(cycle(bench.table, [0, *route]) for route in routes)
        for routes in [(first, second), *results]
    ]
    close(
        moves.changes.longer.sum(axis=0)[moves.valid].min(),
        (min(totals[1:]) - totals[0]) * bench.encoding.scale,
    )


def test_giant_tours():
    table = np.array(oracle.distances(oracle.uniform(7)))
    for tour in tsp_tours.nearest_neighbour(table, np.arange(8)).tolist():
        assert all(
            b == min(tour[i + 1 :], key=table[a].__getitem__)
            for i, (a, b) in enumerate(pairwise(tour))
        )
    orders = list(permutations(range(8)))
    for start, tour in enumerate(tsp_tours.christofides(table, np.arange(8), 10).tolist()):
        assert (tour[0], sorted(tour)) == (start, list(range(8)))
        assert cycle(table, tour) <= 1.5 * min(cycle(table, order) for order in orders[:5040])
    lightest = min(sum(table[order[i], order[i + 1]] for i in (0, 2, 4, 6)) for order in orders)
    assert sum(table[pair] for pair in match(table, 10)) == pytest.approx(lightest)


@pytest.mark.parametrize("objective", ["minmax", "minsum"])
def test_the_split_is_optimal(objective):
    problem = oracle.uniform(12, objective=objective)
    table, combine = oracle.distances(problem), max if objective == "minmax" else sum

    def value(cuts):
        return combine(cycle(table, [0, *piece]) for piece in np.split(problem.stops, cuts))

    assert value(split(problem, problem.stops, 3)) == pytest.approx(
        min(map(value, combinations(range(1, 12), 2)))
    )


@pytest.mark.parametrize(
    ("from_father", "child"),
    [([0, 1, 0], [[1, 2, 3, 4], [8, 9, 5], [7, 10]]), ([1, 0, 1], [[2, 6, 3], [5], [4, 7, 10]])],
)
def test_baos_crossover_on_the_parents_of_figure_5(from_father, child):
    def chromosome(routes):
        return np.int32(
            [
                [
                    gene
                    for salesman, route in enumerate(routes)
                    for gene in (salesman, *np.add(route, 2))
                ]
            ]
        )

    weights = np.float32([[1, 2, 3]])
    mother = chromosome([[1, 2, 3, 4], [5, 6], [7, 8, 9, 10]]), weights
    father = chromosome([[2, 6, 3], [1, 8, 9, 5], [4, 7, 10]]), weights
    graph = Bench(oracle.uniform(5)).graph
    genes, placed, _ = generation.inherit(
        graph, mother, father, np.array([from_father], bool), np.zeros((1, 13), bool)
    )
    assert genes[0, : placed[0, 0]].tolist() == chromosome(child)[0].tolist()
    assert sorted(genes[0]) == list(range(13))


def decoded(problem, genes, join, any_ends):
    bench = Bench(problem, members=1)
    ways = joins.Joins(
        bench.encoding, groups_of(bench.encoding), mtsp.GroupingGaSettings(), any_ends=any_ends
    )
    genes = np.int32([genes])
    weight, visits = joins.decode(bench.graph, ways.tables, genes, genes * 0 + join, 2)
    routes = ways.routes(genes[0], visits[0])
    close(weight[0], np.multiply(mtsp.evaluate(problem, routes).lengths, bench.encoding.scale))
    return routes, np.array(bench.table)


@pytest.mark.parametrize("seed", range(3))
def test_baos_ways_of_joining_groups(seed):
    problem = oracle.uniform(12, 2, seed, groups=[0, *np.repeat([1, 2, 3], 4)])
    exits = []
    for join in (0, 1, 2):
        (route, _), d = decoded(problem, [0, 3, 2, 1, 4], join, any_ends=False)
        assert route[0] == 5 + d[0, 5:9].argmin()
        assert route[4] == 1 + d[route[3], 1:5].argmin()
        exits.append(route[3])
    assert exits[0] != exits[1]
    assert exits[2] == min(exits[:2], key=lambda stop: d[stop, 1:5].min())


@pytest.mark.parametrize("seed", range(3))
def test_the_shortest_joining_is_the_best_route_through_the_groups(seed):
    problem = oracle.uniform(10, 2, seed, groups=[0, *np.repeat([1, 2, 3], [4, 5, 1])])
    (route, other), d = decoded(problem, [0, 3, 2, 1, 4], 0, any_ends=True)
    every = product(permutations(range(5, 10)), permutations(range(1, 5)))
    assert cycle(d, [0, *route]) == pytest.approx(min(cycle(d, [0, *a, *b]) for a, b in every))
    assert other == [10]


@pytest.mark.parametrize("size", [2, 3, 4, 7])
def test_paths_between_all_ends_are_the_shortest(size):
    d = np.array(oracle.distances(oracle.uniform(size - 1, 1, size)))
    order, length = paths.between_all(d)
    for a, b in permutations(range(size), 2):
        inner = permutations(set(range(size)) - {a, b})
        assert (order[a, b, 0], order[a, b, -1], sorted(order[a, b])) == (a, b, list(range(size)))
        assert length[a, b] == pytest.approx(cycle(d, order[a, b]) - d[a, b])
        assert length[a, b] == pytest.approx(min(cycle(d, [a, *own, b]) for own in inner) - d[a, b])


@pytest.mark.parametrize("name", CONSTRUCTIONS)
def test_nas_constructions_tell_two_rings_apart(name):
    ring = np.c_[np.cos(np.arange(6) * np.pi / 3), np.sin(np.arange(6) * np.pi / 3)]
    coords = np.vstack([ring, ring + 100])
    coords[[1, 7]] = coords[[0, 6]] + 0.1  # The closest pairs: one in each ring.
    constructions = Constructions(
        mtsp.Problem(coords, 2, depot=None), lambda: np.arange(12), np.random.default_rng(0)
    )
    assert sorted(sorted(tour.tolist()) for tour in constructions.build(name)) == [
        list(range(6)),
        list(range(6, 12)),
    ]


def test_nas_descent_shortens_the_longer_tour():
    bench = Bench(oracle.uniform(30, 2, depot=None), members=1, temperature=0)
    layout = descent.lay_out(bench.graph, bench.layout.succ)
    trials, longest = bench.trials(), [layout.totals.length.max()]
    for step in range(20):
        layout = descent.lay_out(
            bench.graph, na.between_tours(trials, layout, trials.keys(bench.key + step), 0.8)
        )
        longest.append(layout.totals.length.max())
    assert (np.diff(longest) < 1e-4).all()
    assert longest[-1] < longest[0]


def test_nas_other_options():
    settings = mtsp.NaSettings(construction="k-center", search="descent", within="2-opt")
    solution = mtsp.solve(
        oracle.uniform(30, depot=None), "na", settings=settings, iterations=10, backend="numpy"
    )
    assert solution.objective < solution.history[0][1]


def test_settings_are_checked():
    with pytest.raises(mtsp.InputError, match="multiple of 8"):
        mtsp.FaGaSettings(population=20)
    with pytest.raises(mtsp.InputError, match="mutation_rate must be from 0 to 1"):
        mtsp.CgaSettings(mutation_rate=2)
