"""Each step of each paper, as a whole run takes it."""

from itertools import pairwise

import numpy as np
import pytest

import mtsp_gpu as mtsp
from cpu_fallback import NumpyBackend
from mtsp_gpu.analysis.geometry import Geometry
from mtsp_gpu.clustering import centres
from mtsp_gpu.methods.published import cga, fa_ga, mcbga, na, tsp_tours
from mtsp_gpu.methods.published.grouping import baselines, cycles, generation
from mtsp_gpu.methods.published.parts import permutations as ops
from mtsp_gpu.methods.shared.encoding import Encoding
from tests import oracle
from tests.methods.spying import solve, spy


def ring(count, centre=0):
    """Its best tour follows the angles, which are shuffled."""
    angle = np.random.default_rng(count).permutation(count) * 2 * np.pi / count
    return np.c_[np.cos(angle), np.sin(angle)] * 10 + centre


def side(count):
    return 20 * np.sin(np.pi / count)


def parts(labels):
    return sorted(sorted(np.flatnonzero(labels == own)) for own in set(labels) - {-1})


def test_fa_ga_routes_the_factors_clusters_and_km_ga_those_of_k_means():
    problem, found = oracle.uniform(60, 4, objective="minsum"), []
    for method, clustering in ("fa-ga", "factor"), ("km-ga", "kmeans"):
        labels = mtsp.cluster(problem, clustering, backend="numpy").labels[problem.stops]
        found.append(
            sorted(sorted(np.subtract(own, 1)) for own in solve(problem, method, 2).routes)
        )
        assert found[-1] == parts(labels)
    assert found[0] != found[1]


def test_k_means_draws_each_centre_by_its_squared_distance(monkeypatch):
    calls, points = spy(monkeypatch, centres, "spread"), np.array([[0.0, 0], [1, 0], [3, 0]])
    for seed in range(900):
        centres.kmeans(NumpyBackend(), points, 2, np.random.default_rng(seed))
    seconds = [call.result[0][1] for call in calls if call.first == 0]
    assert 250 < len(seconds) < 350
    assert seconds.count(1) / len(seconds) == pytest.approx(1 / 10, abs=0.05)


def test_fa_ga_finds_a_rings_tour_with_all_four_mutations(monkeypatch):
    calls = spy(monkeypatch, fa_ga, "change")
    assert solve(mtsp.Problem(ring(16)), "fa-ga", 150).total == pytest.approx(16 * side(16))
    assert set(calls[0].kind.ravel()) == set(range(5))


def test_mcbga_starts_from_three_heuristics_and_from_different_stops(monkeypatch):
    near, euler = (
        spy(monkeypatch, tsp_tours, own) for own in ("nearest_neighbour", "christofides")
    )
    tours = spy(monkeypatch, mcbga, "_giant_tours")
    problem = oracle.uniform(40)
    solve(problem, "mcbga", 0)
    first = tours[0].result
    assert (first[:24] == np.vstack([near[0].result, euler[0].result])).all()
    assert len(set(first[:24, 0])) == 24
    lengths = problem.distance(first + 1, np.roll(first, 1, axis=1) + 1).sum(axis=1)
    assert lengths[24] < lengths[:24].min()


def test_mcbga_crosses_parents_and_admits_better_children_once(monkeypatch):
    calls = spy(monkeypatch, mcbga, "offspring")
    solve(oracle.uniform(30, objective="minsum"), "mcbga", 12, population=10)
    new = [
        not (call.population.genes == child).all(axis=1).any()
        for call in calls[:3]
        for child in call.result.genes
    ]
    assert np.mean(new) > 0.5
    costs = np.sort([call.cost for call in calls], axis=1)
    assert (np.diff(costs, axis=0) <= 0).all()
    assert costs[-1, -1] < costs[0, 2]
    assert (np.diff(costs[-1]) > 0).all()


def test_mcbga_takes_the_better_child_and_keeps_its_lower_size_limit(monkeypatch):
    calls, scored = spy(monkeypatch, mcbga, "offspring"), spy(monkeypatch, mcbga, "lay_out")
    both = spy(monkeypatch, ops, "partially_mapped")
    solve(oracle.uniform(39, 4, objective="minsum", max_stops=13), "mcbga", 1, offspring=16)
    better = scored[0].result.totals.length.sum(axis=1).reshape(2, 16).argmin(axis=0)
    assert (calls[0].result.genes == both[0].result[better * 16 + np.arange(16)]).all()
    assert np.diff(calls[0].population.ends, prepend=0).min() == 40 // (4 + 1)


def test_mcbga_owes_its_gain_to_local_search_and_stops_when_it_has_converged():
    problem = oracle.uniform(30, objective="minsum")
    searched = solve(problem, "mcbga", patience=3)
    assert 3 < searched.iterations < 20
    assert (
        searched.total < 0.97 * solve(problem, "mcbga", searched.iterations, mutation_rate=0).total
    )


def test_a_tournament_and_a_roulette_favour_the_fit():
    u, backend = np.random.default_rng(0).random((2, 4000), np.float32), NumpyBackend()
    assert ops.tournament(backend, np.float32([2, 1]), u).mean() == pytest.approx(0.75, abs=0.03)
    assert ops.roulette(backend, np.float32([[1, 4]]), u[:1]).mean() == pytest.approx(0.8, abs=0.03)


def test_cga_routes_from_the_clusters_of_its_first_stage(monkeypatch):
    calls = spy(monkeypatch, cga, "cga_generation")
    solve(mtsp.Problem(np.vstack([ring(7), ring(11, 500)]), 2, depot=None), "cga", 160)
    second = next(call for call in calls if not call.params.clustering)
    for genes, ends in zip(*second.population.chromosomes, strict=True):
        assert sorted(map(sorted, np.split(genes, ends)[:2])) == [[*range(7)], [*range(7, 18)]]


def test_cga_regroups_round_the_first_stops_only_while_it_clusters(monkeypatch):
    calls, kept = spy(monkeypatch, cga, "regroup"), spy(monkeypatch, cga, "survivors")
    problem = oracle.uniform(20, depot=None)
    solve(problem, "cga", 32, mutation_rate=1)
    assert len(calls) == len(kept) / 2
    assert 0.3 < (kept[0].new.chromosomes.genes == calls[0].result.genes).all(axis=1).mean() < 0.7
    for genes, ends in zip(*calls[0].result, strict=True):
        heads, own = genes[[0, *ends[:-1]]], np.repeat(range(3), np.diff(ends, prepend=0))
        assert (problem.distance(heads[:, None], genes[:21]).argmin(axis=0) == own).all()


def test_cga_makes_two_children_of_two_parents(monkeypatch):
    calls = spy(monkeypatch, ops, "minor_mapped")
    kept = spy(monkeypatch, cga, "survivors")
    solve(
        oracle.uniform(20, depot=None),
        "cga",
        1,
        clustering=False,
        crossover_rate=1,
        mutation_rate=0,
    )
    assert (calls[0].a[::2] == calls[0].b[1::2]).all()
    assert (calls[0].a[1::2] == calls[0].b[::2]).all()
    assert (kept[0].new.chromosomes.genes == calls[0].result).all()
    assert (calls[0].result != calls[0].a).any(axis=1).mean() > 0.5


@pytest.mark.parametrize("mutations", ["all", "swap"])
def test_cga_mutates_and_only_slides_change_the_sizes(mutations, monkeypatch):
    calls, problem = spy(monkeypatch, cga, "mutate"), oracle.uniform(20, depot=None)
    solve(problem, "cga", 2, crossover_rate=0, mutations=mutations, clustering=False)
    old, new = calls[0].old, calls[0].result
    moved = (old.genes != new.genes).sum(axis=1)
    assert (moved > 0).mean() > 0.6
    assert (moved.max() > 2) == (old.ends != new.ends).any() == (mutations == "all")


def test_cga_keeps_its_best_without_copies_and_starts_anew_when_stalled(monkeypatch):
    calls = spy(monkeypatch, cga, "cga_generation")
    solution = solve(mtsp.Problem(ring(12), depot=None), "cga", 200, clustering=False)
    assert solution.total == pytest.approx(12 * side(12))
    assert all(call.result.cost[0] <= call.population.cost.min() for call in calls)
    assert len(set(calls[20].result.cost)) == 100
    assert sum(call.population.cost[0] > 1e20 for call in calls) > 1


def test_grouping_ga_follows_the_cycles_of_its_first_phase(monkeypatch):
    crossed = [spy(monkeypatch, ops, name) for name in ("partially_mapped", "ordered")]
    bred, mutated = spy(monkeypatch, cycles, "cycle_generation"), spy(monkeypatch, ops, "mutate")
    problem = mtsp.Problem(
        np.vstack([[0, 0], ring(8, 50), ring(7, -50)]), 2, groups=np.repeat([0, 1, 2], [1, 8, 7])
    )
    for route in solve(problem, "grouping-ga", 160, joining="nearest").routes:
        assert problem.distance(route[:-1], route[1:]) == pytest.approx(side(len(route)))
    shares = np.bincount(mutated[0].kind.ravel(), minlength=3) / len(mutated[0].kind)
    assert shares == pytest.approx([0.7, 0.15, 0.15], abs=0.06)
    for calls in crossed:
        same = bred[0].result.genes == calls[0].result
        assert (same.all(axis=1) & (calls[0].result != calls[0].a).any(axis=1)).mean() > 0.08


GROUPED = oracle.uniform(40, groups=np.arange(41) // 2)


@pytest.mark.parametrize("crossover_rate", [0, 1])
def test_grouping_ga_either_crosses_or_mutates_and_keeps_its_best(crossover_rate, monkeypatch):
    calls, scored = (spy(monkeypatch, generation, name) for name in ("inherit", "scored"))
    solve(GROUPED, "grouping-ga", 12, crossover_rate=crossover_rate, joining="nearest")
    last = calls[-1]
    assert last.from_father.mean() == pytest.approx(0.5 * crossover_rate, abs=0.1)
    assert last.dropped.mean() == pytest.approx(0.1 * (1 - crossover_rate), abs=0.03)
    assert (last.mother[0] != last.father[0]).any(axis=1).mean() > 0.5
    best = [call.result.cost.min() for call in scored]
    assert (np.diff(best) <= 0).all()
    assert best[-1] < 0.95 * best[0]


@pytest.mark.parametrize("greedy_rate", [0, 1])
def test_grouping_ga_puts_loose_groups_back_well(greedy_rate):
    problem = mtsp.Problem(ring(14))
    settings = {"crossover_rate": 0, "keep_rate": 0, "population": 2, "greedy_rate": greedy_rate}
    assert solve(problem, "grouping-ga", 2, **settings).total < (
        2.3 - 1.29 * greedy_rate
    ) * 14 * side(14)


def test_grouping_ga_reaches_an_optimum_that_the_papers_joining_rules_out():
    problem = oracle.uniform(10, 2, 3, groups=[0, *np.repeat([1, 2], 5)])
    best = mtsp.solve(problem).objective
    assert solve(problem, "grouping-ga", 40).objective == pytest.approx(best)
    assert solve(problem, "grouping-ga", 40, joining="nearest").objective > 1.02 * best


def test_a1_leads_from_centre_to_centre():
    line = [(0, 0), *((x, 0) for x in (5, 1, 9, 3, 7, 2, 8, 4, 6))]
    problem = mtsp.Problem(line, groups=[0, 2, 1, 3, 1, 3, 1, 3, 2, 2])
    solution = solve(problem, "grouping-ga", 10, baseline="a1")
    assert (solution.total, solution.feasible) == (18, True)
    lopsided = oracle.uniform(60, groups=[0, *[1] * 45, *range(2, 17)])
    a1, own = (solve(lopsided, "grouping-ga", 30, baseline=name) for name in ("a1", "none"))
    assert a1.feasible
    assert a1.objective > own.objective


def test_a2_searches_one_permutation(monkeypatch):
    calls, repairs = (
        spy(monkeypatch, baselines, "single_generation"),
        spy(monkeypatch, generation, "repair"),
    )
    assert solve(GROUPED, "grouping-ga", 60, baseline="a2").feasible
    assert not repairs
    assert calls[-1].result.cost.min() < 0.98 * calls[0].result.cost.min()


def nas_steps(monkeypatch, search, **keywords):
    """For each step and member, the longest tour and the stops of each tour, before and after."""
    calls = spy(monkeypatch, na, "between_tours")
    problem = oracle.uniform(29, depot=None, **keywords)
    solve(problem, "na", 12, search=search, within="2-opt", trials=2, cooling=0.01)
    for call in calls:
        totals = call.layout.totals, na.lay_out(call.trials.graph, call.result).totals
        yield [own.length.max(axis=1) for own in totals], [own.stops for own in totals], call


def test_na_goes_uphill_only_while_it_anneals(monkeypatch):
    for search, early in ("annealing", True), ("descent", False):
        rises = [(b > a + 1e-3).any() for (a, b), *_ in nas_steps(monkeypatch, search)]
        assert (any(rises[:2]), any(rises[8:])) == (early, False)


def test_na_relocates_and_exchanges(monkeypatch):
    assert any((a != b).any() for _, (a, b), _ in nas_steps(monkeypatch, "descent"))
    full = nas_steps(monkeypatch, "descent", min_stops=10, max_stops=10)
    assert any((b < a - 1e-3).any() for (a, b), *_ in full)


@pytest.mark.parametrize("within", ["2-opt", "lin-kernighan"])
def test_na_improves_each_tour_before_and_between_its_steps(within, monkeypatch):
    calls, problem = spy(monkeypatch, na, "between_tours"), oracle.uniform(80, 2, depot=None)
    solution = solve(problem, "na", 6, within=within, construction="closest-pairs")
    start = calls[0].layout.totals.length.max()
    assert start < 0.99 * solution.history[0][1] * Encoding(Geometry(problem)).scale
    assert any(
        b.layout.totals.length.sum()
        < na.lay_out(a.trials.graph, a.result).totals.length.sum() - 0.01
        for a, b in pairwise(calls[:6])
    )
