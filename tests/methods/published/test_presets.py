"""The preset "paper" switches off each thing that we have added to a published method."""

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.cli import main
from mtsp_gpu.methods import METHODS
from mtsp_gpu.methods.published import cga, mcbga, na
from mtsp_gpu.methods.published.grouping import generation
from tests import oracle
from tests.methods.spying import solve, spy

FREE = oracle.uniform(19, depot=None)
PAPERS = {
    "fa-ga": {"population": 80},
    "km-ga": {"population": 80},
    "mcbga": {
        "offspring": 1,
        "crossover_rate": 1,
        "mutation_rate": 0.9,
        "nearest_neighbour_share": 0.3,
        "christofides_share": 0.3,
        "lower_size_limit": True,
    },
    "cga": {"population": 100, "crossover_rate": 0.8, "mutation_rate": 0.1, "clustering": True},
    "grouping-ga": {
        "greedy_rate": 0.35,
        "keep_rate": 0.9,
        "crossover_rate": 0.8,
        "population": 100,
        "generations": 500,
        "joining": "nearest",
    },
    "na": {"temperature": 100, "cooling": 0.7},
}


@pytest.mark.parametrize("method", PAPERS)
def test_a_preset_has_its_papers_values(method):
    assert PAPERS[method].items() <= vars(METHODS[method].settings.of({"preset": "paper"})).items()


def test_other_settings_come_after_the_preset_and_a_wrong_one_is_named():
    given = {"restarts": True, "preset": "paper"}
    settings = mtsp.CgaSettings.of(given)
    assert (settings.restarts, settings.mutations, len(given)) == (True, "swap", 2)
    with pytest.raises(mtsp.InputError, match=r"preset.*paper"):
        mtsp.CgaSettings.of({"preset": "thesis"})
    with pytest.raises(mtsp.InputError, match=r"MemeticSettings.*preset"):
        mtsp.MemeticSettings.of({"preset": "paper"})


def test_the_command_takes_a_preset(tmp_path, monkeypatch):
    calls, file = spy(monkeypatch, mcbga, "offspring"), tmp_path / "stops.csv"
    np.savetxt(file, FREE.coords, delimiter=",", header="x,y", comments="")
    flags = "-m 2 --method mcbga --set preset=paper --iterations 2 --backend numpy"
    assert main(["solve", str(file), *flags.split()]) == 0
    assert {len(call.key) for call in calls} == {1}


def test_the_papers_cga_has_one_population_a_stage_and_swaps_a_tenth(monkeypatch):
    calls, mutated = spy(monkeypatch, cga, "cga_generation"), spy(monkeypatch, cga, "mutate")
    solve(FREE, "cga", 300, preset="paper", population=10)
    assert [n for n, call in enumerate(calls) if call.population.cost[0] > 1e20] == [0, 152]
    assert np.mean([call.chosen for call in mutated]) == pytest.approx(0.1, abs=0.02)
    moved = np.concatenate([(call.old.genes != call.result.genes).sum(axis=1) for call in mutated])
    assert set(moved) == {0, 2}


def test_the_papers_cga_swaps_any_two_genes(monkeypatch):
    calls, problem = (
        spy(monkeypatch, cga, "mutate"),
        oracle.uniform(39, 4, depot=None, max_stops=10),
    )
    solve(problem, "cga", 1, preset="paper", mutation_rate=1, population=400, clustering=False)
    routes = np.nonzero(calls[0].old.genes != calls[0].result.genes)[1].reshape(-1, 2) // 10
    assert (routes[:, 0] == routes[:, 1]).mean() == pytest.approx(9 / 39, abs=0.07)


@pytest.mark.parametrize("objective", ["minmax", "minsum"])
def test_the_papers_cga_returns_its_fittest_whatever_the_objective(objective, monkeypatch):
    calls = spy(monkeypatch, cga, "cga_generation")
    problem = FREE.replace(objective=objective)
    solution = solve(problem, "cga", 160, goal="fitness", clustering=False, population=10)
    fittest = min((call.result for call in calls), key=lambda population: population.cost[0])
    genes, ends = fittest.chromosomes
    expected = mtsp.evaluate(problem, np.split(genes[0], ends[0])[:-1])
    assert solution.total + solution.longest == pytest.approx(expected.total + expected.longest)
    assert all(call.params.balanced for call in calls)


def test_cga_looks_beyond_its_clusters_for_the_least_total(monkeypatch):
    drawn, calls = spy(monkeypatch, cga._Search, "_drawn"), spy(monkeypatch, cga, "cga_generation")
    problem = oracle.uniform(9, depot=None, objective="minsum")
    solution = solve(problem, "cga", 400, population=30)
    assert solution.total == pytest.approx(solve(problem).total)
    assert all(call.params.balanced == call.params.clustering for call in calls)
    assert sum(call.params.clustering for call in calls) < 200
    starts = "".join("c" if call.clusters else "r" for call in drawn)
    assert "crc" in starts.replace("rr", "r")


@pytest.mark.parametrize("baseline", ["none", "a2"])
def test_the_papers_grouping_ga_draws_each_childs_exits(baseline, monkeypatch):
    calls, problem = (
        spy(monkeypatch, generation, "scored"),
        oracle.uniform(24, groups=np.arange(25) // 3),
    )
    for settings, share in ({"preset": "paper"}, 0.75), ({"joining": "nearest"}, 0):
        calls.clear()
        solve(
            problem, "grouping-ga", 2, **settings, baseline=baseline, keep_rate=1, crossover_rate=0
        )
        assert not calls[0].joins[0].any()  # The best member is kept whole.
        assert (calls[0].joins > 0).mean() == pytest.approx(share, abs=0.1)


def test_nas_thesis_makes_one_move_a_step_to_anywhere(monkeypatch):
    calls, problem = spy(monkeypatch, na, "between_tours"), oracle.uniform(59, 6, depot=None)
    solve(problem, "na", 8, preset="paper", construction="farthest", within="2-opt")
    changed = [
        abs(call.layout.totals.length - na.lay_out(call.trials.graph, call.result).totals.length)
        > 1e-3
        for call in calls
    ]
    assert max(own.sum() for own in changed) == 2
    assert {call.nearby_share for call in calls} == {0}
