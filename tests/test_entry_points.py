"""Every way in, held to brute force on the same random problems."""

import json
from contextlib import redirect_stdout
from io import StringIO
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mtsp_gpu as mtsp
from mtsp_gpu.cli import main
from mtsp_gpu.errors import LimitsError
from mtsp_gpu.methods import tiny
from tests import oracle

SEARCH = {"backend": "numpy", "iterations": 8, "settings": {"members": 8}}


def as_stack(problem):
    """The problem's arguments, each with a leading axis of one instance where it may have one."""
    keywords = problem.keywords()
    for name, value in keywords.items():
        if isinstance(value, np.ndarray | tuple):
            keywords[name] = [value]
    return keywords


def refused_or(solve):
    try:
        return solve()
    except LimitsError:
        return None


@pytest.mark.slow
@settings(max_examples=70)
@given(st.one_of(oracle.limited_problems(), oracle.limited_problems(ruled=True)))
def test_every_entry_point_finds_the_optimum(problem):
    best = oracle.brute_force(problem)
    for method in ("memetic", "exact"):
        oracle.judge(
            problem, best, refused_or(lambda own=method: mtsp.solve(problem, own)), proven=True
        )
    oracle.judge(problem, best, mtsp.solve_batch([problem])[0], proven=True)
    oracle.judge(problem, best, mtsp.solve_stack(**as_stack(problem))[0], proven=True)
    # The search cannot close a tour with no depot, so it may miss that a salesman should idle.
    may_miss = problem.tours and problem.mixed and not problem.fleet.min_stops.all()
    with patch.object(tiny, "suits", return_value=False):
        alone = refused_or(lambda: mtsp.solve(problem, **SEARCH))
        stack = mtsp.solve_stack(**as_stack(problem), **SEARCH)
        for found in alone, mtsp.solve_batch([problem], **SEARCH)[0], stack[0]:
            oracle.judge(problem, best, found, proven=False, optimal=not may_miss)
    assert stack.status[0] == stack[0].status


@settings(max_examples=150)
@given(oracle.limited_problems(most=5), st.integers(0, 2**32))
def test_anybodys_routes_are_scored_as_the_oracle_scores_them(tmp_path_factory, problem, seed):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.getbasetemp()
    cuts = np.sort(rng.integers(problem.stop_count + 1, size=problem.salesmen - 1))
    routes = [route.tolist() for route in np.split(rng.permutation(problem.stops), cuts)]
    lengths, objective, fine = oracle.scored(problem, routes)
    found = mtsp.evaluate(problem, routes)
    assert [*found.lengths, found.objective] == pytest.approx([*lengths, objective])
    assert (found.feasible, bool(found.message) or fine) == (fine, True)

    found.save(path := folder / "solution.json")
    assert mtsp.load(path) == found
    with redirect_stdout(StringIO()) as printed:
        assert main(["check", str(path), str(path), "--json", "-q"]) == (not fine)
    assert json.loads(printed.getvalue())["objective"] == (
        pytest.approx(objective) if objective < np.inf else None
    )
