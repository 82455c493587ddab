"""``help()`` on each public name gives an example that runs, what it returns and what it raises."""

import doctest
import inspect

import pytest

import mtsp_gpu as mtsp

PUBLIC = {name: getattr(mtsp, name) for name in mtsp.__all__}


@pytest.mark.parametrize("name", ["mtsp_gpu", *PUBLIC])
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = PUBLIC.get(name, mtsp).__doc__
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, None)
    result = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(example)
    assert result.attempted > 1
    assert result.failed == 0


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isfunction(PUBLIC[name])])
def test_a_function_says_what_it_returns_and_raises(name):
    assert {"Returns:", "Raises:"} <= set(inspect.getdoc(PUBLIC[name]).splitlines())


def test_a_warning_of_a_file_shows_the_callers_line(tmp_path):
    (tmp_path / "day.csv").write_text("x,y,demand\n0,0,\n3,4,5\n")
    with pytest.warns(mtsp.InputWarning, match="demand") as caught:
        mtsp.read(tmp_path / "day.csv")
    assert [warning.filename for warning in caught] == [__file__]


def test_a_solution_with_no_bound_shows_no_gap():
    problem = mtsp.Problem([(0, 0), (3, 0), (3, 4)], prize=1)
    assert "gap" in repr(mtsp.evaluate(problem, [[1, 2]]))
    assert "gap" not in repr(mtsp.evaluate(problem, [[1]]))
