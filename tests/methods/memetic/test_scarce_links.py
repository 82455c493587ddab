"""First routes where most links are forbidden."""

import random
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mtsp_gpu as mtsp
from benchmarks.scarce import planted
from mtsp_gpu.methods.memetic.setup import scarce_links
from mtsp_gpu.methods.memetic.setup.piece_walk import PieceWalk


def forbidden(lengths, tour):
    return int(np.isinf(lengths[tour, np.roll(tour, -1)]).sum())


@given(st.integers(0, 10**6), st.integers(3, 7), st.booleans())
def test_the_walk_finds_a_loop_exactly_where_brute_force_does(seed, size, two_way):
    rng = np.random.default_rng(seed)
    allowed = (rng.random((size, size)) < (0.35 if two_way else 0.5)) & ~np.eye(size, dtype=bool)
    lengths = np.where(allowed | (allowed.T & two_way), rng.random((size, size)), np.inf)
    pieces = PieceWalk(lengths, rng.permutation(size), random.Random(seed))
    for _ in range(600):
        assert sorted(pieces.tour()) == list(range(size))
        assert forbidden(lengths, pieces.tour()) <= pieces.gaps
        if not pieces.gaps:
            break
        pieces.step()
    exists = any(not forbidden(lengths, [0, *own]) for own in permutations(range(1, size)))
    assert (pieces.gaps == 0) == exists


@pytest.mark.parametrize("near", [False, True])
@pytest.mark.parametrize("one_way", [False, True])
def test_four_links_a_place_are_enough(near, one_way):
    problem, _ = planted(120, 3, 1, near=near, one_way=one_way)
    assert mtsp.solve(problem, backend="numpy", iterations=1).feasible


@pytest.mark.parametrize(
    "keywords",
    [{"end": -1}, {"min_stops": 0, "salesmen": 9}, {"depot": None}, {"objective": "minsum"}],
    ids=str,
)
def test_other_shapes_of_route_keep_to_the_links_too(keywords):
    problem, (route,) = planted(100, 1, 0, near=False, one_way=False)
    problem = problem.replace(**keywords | ({"end": route[-1]} if "end" in keywords else {}))
    assert mtsp.solve(problem, backend="numpy", iterations=1).feasible


def test_a_batch_mends_those_that_need_it():
    scarce = [planted(stops, 2, 0, near=False, one_way=False)[0] for stops in (90, 110)]
    full = scarce[0].replace(matrix=np.minimum(scarce[0].matrix, 500))
    found = mtsp.solve_batch([scarce[0], full, scarce[1]], backend="numpy", iterations=1)
    assert [own.feasible for own in found] == [True] * 3


def test_a_walk_that_fails_is_not_repeated_for_every_start(monkeypatch):
    def counted(*arguments):
        walks.append(real(*arguments))
        return walks[-1]

    walks, real, matrix = [], scarce_links.on_allowed_links, np.full((20, 20), np.inf)
    matrix[:2, 1:] = matrix[1:, :2] = 1  # Every other stop lies between rows 0 and 1.
    monkeypatch.setattr(scarce_links, "on_allowed_links", counted)
    monkeypatch.setattr(scarce_links, "_STEPS_PER_STOP", 10)
    problem = mtsp.Problem(matrix=matrix, salesmen=2)
    found = mtsp.solve(problem, backend="numpy", iterations=1, settings={"members": 6})
    assert (found.feasible, len(walks)) == (False, 1)
