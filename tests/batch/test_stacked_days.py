"""Stacks with windows, hours, prizes, pairs and reloads."""

import pickle
from datetime import timedelta
from itertools import chain

import numpy as np
import pytest

import mtsp_gpu as mtsp
from mtsp_gpu.analysis.scoring import Visits, score
from mtsp_gpu.batch.answers import Result, Searched
from mtsp_gpu.batch.chunks import Clock
from mtsp_gpu.batch.journal import Journal, fingerprint, line_of
from mtsp_gpu.batch.stacked.cutting import chunks_of
from mtsp_gpu.batch.stacked.inputs import arguments_of
from mtsp_gpu.batch.stacked.solutions import Solutions
from mtsp_gpu.methods.shared.best_routes import BestRoutes
from mtsp_gpu.methods.shared.kind import kind_of
from mtsp_gpu.problem import arrays_of
from mtsp_gpu.solve import Options
from tests import oracle
from tests.conftest import ROOT

OPTIONS = Options.of("memetic", None, None, 1, 0, "numpy")
RNG = np.random.default_rng(0)
COORDS, OPENS = RNG.random((4, 6, 2)) * 20, RNG.random((4, 6)) * 30
WINDOW = np.where(RNG.random((4, 6, 2)) < 0.3, np.nan, np.stack([OPENS, OPENS + 60], axis=2))
DEMAND = RNG.integers(1, 5, (4, 6))
CASES = [
    ({"objective": "makespan"}, {"window": WINDOW}),
    (
        {"depot": "centroid"},
        {"window": [[None, (40, None), *[(None, 50 + k)] * 4] for k in range(4)]},
    ),
    ({"hours": [(0, 70), (20, None)], "objective": "makespan"}, {"window": WINDOW[:, :1]}),
    ({"prize": 1, "min_stops": 0}, {"hours": [(0, 30), (5, 40), (None, 5), (9, None)]}),
    ({"objective": "makespan"}, {"hours": [[(k, 90), (2, 90)] for k in range(4)]}),
    ({"max_stops": 2}, {"prize": [[None, None, 1, k, 2, 0.5] for k in range(4)]}),
    ({"pairs": [("A", 4)], "names": list("HABCDE")}, {"speed": [1, 2, 3, 4]}),
    ({"demand": 1, "capacity": 3}, {"pairs": [[(1, 2), (k + 1, 5)] for k in range(4)]}),
    (
        {"reload": 0},
        {"speed": RNG.uniform(0.5, 1, (4, 2)), "capacity": [[4, 5], [6, 4], [5, 5], [4, None]]}
        | {"demand": DEMAND},
    ),
    ({"capacity": 9}, {"demand": DEMAND, "reload": [[1, 2], [None, 3], [0, 0], [None, None]]}),
]


def both_ways(shared, own):
    shared, own = shared | {"salesmen": 2}, own | {"coords": COORDS}
    each = [{name: values[k] for name, values in own.items()} for k in range(len(COORDS))]
    return shared | own, [mtsp.Problem(**shared, **one) for one in each]


def cut(**keywords):
    given, refusals = arguments_of(keywords), {}
    return list(chunks_of(given, OPTIONS, refusals.__setitem__, Clock(None, len(given)))), refusals


@pytest.mark.parametrize(("shared", "own"), CASES, ids=range(len(CASES)))
def test_a_stacks_arrays_score_routes_as_its_problems_do(shared, own):
    keywords, problems = both_ways(shared, own)
    (chunks, refusals), rng = cut(**keywords), np.random.default_rng(0)
    assert not refusals
    for chunk in chunks:
        for place, problem in enumerate(problems[index] for index in chunk.indices):
            assert (chunk.load.problem(place), chunk.load.kind) == (problem, kind_of(problem))
            for routes in (oracle.any_routes(problem, rng) for _ in range(5)):
                found, expected = (
                    np.ravel(score(arrays, np.array([k]), Visits.of(arrays, routes))[3:])
                    for arrays, k in ((chunk.load.stack.arrays, place), (arrays_of([problem]), 0))
                )
                assert found == pytest.approx(expected)


@pytest.mark.parametrize("rules", ["loads", "pairs", "times"])
def test_instances_that_differ_only_in_numbers_are_one_chunk_with_one_object(rules, monkeypatch):
    rng, built, build = np.random.default_rng(0), [], mtsp.Problem.__setstate__
    monkeypatch.setattr(mtsp.Problem, "__setstate__", lambda *own: built.append(1) or build(*own))
    keywords = {
        "loads": {"reload": 0, "demand": rng.integers(1, 10, (40, 21))}
        | {"speed": rng.uniform(0.5, 1, (40, 3)), "capacity": rng.uniform(20, 41, (40, 3))},
        "pairs": {"pairs": zip(range(1, 11), range(11, 21), strict=True)},
        "times": {"window": np.sort(rng.random((40, 21, 2))), "prize": rng.random((40, 21))}
        | {"hours": np.sort(rng.random((40, 3, 2)))},
    }[rules]
    chunks, _ = cut(coords=rng.random((40, 21, 2)), salesmen=3, **keywords)
    assert (len(chunks), len(chunks[0].load.stack), len(built)) == (1, 40, 1)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"hours": [(0, 9), (7, 3), (0, 9), (0, 9)]}, "ends before it begins"),
        ({"window": WINDOW * np.array([1, -1, 1, 1])[:, None, None]}, "times must be from 0"),
        ({"speed": [[1, 2], [0, 2], [1, 2], [1, 2]]}, "must be more than 0"),
        ({"speed": [[1, 2], [1e-9, 2], [1, 2], [1, 2]]}, "over a million times"),
        ({"prize": [[1] * 6, [None] * 6, [1] * 6, [1] * 6], "max_stops": 2}, "can serve 4 stops"),
        ({"pairs": [[(1, 2), (2, k)] for k in (3, 1, 4, 5)]}, "circle"),
        ({"demand": 3, "capacity": [[3, 4], [1, 2], [4, 1], [3, 3]], "reload": 0}, "above every"),
    ],
)
def test_an_instance_with_wrong_numbers_fails_alone(keywords, words):
    _, refusals = cut(coords=COORDS, salesmen=2, **keywords)
    assert list(refusals) == [1]
    assert words in refusals[1]


def test_hours_that_could_be_for_instances_or_salesmen_are_questioned():
    with pytest.warns(mtsp.InputWarning, match=r"hours is taken .* \(1, 2, 2\)"):
        cut(coords=COORDS[:2], salesmen=2, hours=[(0, 90), (5, 90)])


def test_an_open_side_stays_open_among_durations():
    with pytest.warns(mtsp.InputWarning, match="counted in seconds"):
        (chunk,), _ = cut(
            coords=COORDS, salesmen=2, hours=[(timedelta(minutes=k), None) for k in range(4)]
        )
    assert chunk.load.problem(1).hours == (60, np.inf)


def test_a_stack_that_a_release_pickled_has_the_newer_results():
    stack = pickle.loads((ROOT / "tests/data/released/628bb6f/stack.pickle").read_bytes())
    assert stack.makespan.tolist() == stack.longest.tolist()
    assert (stack.skipped.shape, stack.skipped.any(), stack.collected.any()) == ((3, 7), 0, 0)


@pytest.mark.parametrize(("shared", "own"), [CASES[k] for k in (0, 3, 5, 8)], ids=range(4))
def test_a_stacks_results_are_the_optima(shared, own):
    keywords, problems = both_ways(shared, own)
    found = pickle.loads(pickle.dumps(mtsp.solve_stack(**keywords)))
    assert found.optimal.all()
    for k, (problem, solution) in enumerate(zip(problems, found, strict=True)):
        oracle.judge(problem, oracle.brute_force(problem), solution, proven=True)
        assert np.flatnonzero(found.skipped[k]).tolist() == solution.skipped
        assert (found.collected[k], found.makespan[k]) == (solution.collected, solution.makespan)
        assert found.order[k, found.order[k] >= 0].tolist() == [*chain(*solution.routes)]


def test_routes_that_serve_nothing_are_not_optimal_for_being_short():
    given = arguments_of({"coords": COORDS, "prize": 1, "min_stops": 0})
    (chunk,), _ = cut(**given.shared, **given.own)
    best, found = BestRoutes(chunk.load.stack.arrays), Solutions(given, OPTIONS)
    best.offer(np.arange(4), best.visits(np.arange(4)), 0)
    found.take(chunk, Result.of(Searched.of(best, OPTIONS, {}, unlike=False)))
    assert found.status.tolist() == [solution.status for solution in found] == ["feasible"] * 4


def test_a_journal_tells_problems_apart_by_each_new_field(tmp_path):
    problem = mtsp.Problem(COORDS[0], demand=1, capacity=9)
    fields = {"window": (0, 99), "hours": (1, None), "prize": 1, "pairs": [(1, 2)], "reload": 0}
    problems = [problem, *(problem.replace(**{name: own}) for name, own in fields.items())]
    assert len({fingerprint(own) for own in problems}) == 6
    day = problem.replace(**fields | {"max_stops": 4, "capacity": 2, "objective": "makespan"})
    (solution,) = mtsp.solve_batch([day])
    with Journal(tmp_path / "results.jsonl") as journal:
        journal.append(line_of("day", solution, {}, fingerprint(day)))
    stored = mtsp.load_batch(tmp_path / "results.jsonl")["day"]
    for name in "routes", "skipped", "collected", "makespan", "objective", "status":
        assert getattr(stored, name) == getattr(solution, name)
