"""The commands that handle one problem. Each gives its exit code."""

from argparse import Namespace
from collections.abc import Collection
from dataclasses import asdict, replace
from pathlib import Path

import mtsp_gpu
from mtsp_gpu.cli import inputs
from mtsp_gpu.cli.saved import problem_and_routes
from mtsp_gpu.cli.terminal import (
    INTERRUPTED,
    NOT_MET,
    say,
    show,
    show_solution,
    show_table,
    undisturbed,
)
from mtsp_gpu.errors import InputError
from mtsp_gpu.fewest import fewest_with
from mtsp_gpu.io import stored
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.writers import OUTPUTS, PICTURES, check_output, files_of, write
from mtsp_gpu.io.writers.tables import csv_text
from mtsp_gpu.problem import Problem
from mtsp_gpu.solution import Solution
from mtsp_gpu.solve import listening, solve_with
from mtsp_gpu.support.pace import slowness
from mtsp_gpu.support.text import figure

_DRAWING_SECONDS = 1.5
"""The seconds that are set aside from a time limit to draw a picture with matplotlib."""


def solve(flags: Namespace) -> int:
    options = inputs.options(flags)
    if flags.initial:
        problem, initial = problem_and_routes(flags, flags.initial, replanning=True)
    else:
        problem, initial = inputs.read_problem(flags), None
    _spare_the_input(flags, problem)
    _check_outputs(flags.output, OUTPUTS, problem)
    _check_outputs(flags.plot, PICTURES, problem)
    if (
        options.tiered
        and options.time_limit
        and any(Path(path).suffix.lower() in PICTURES[:-1] for path in inputs.outputs_of(flags))
    ):
        drawing = min(_DRAWING_SECONDS * slowness(), options.time_limit / 2)
        options = replace(options, time_limit=options.time_limit - drawing)
    with listening(not flags.quiet, options) as listener:
        run = fewest_with if flags.salesmen == inputs.FEWEST else solve_with
        solution = run(problem, options, initial, listener, flags.began)
    return _save_and_show(flags, solution, solution.problem or problem)


def check(flags: Namespace) -> int:
    problem, routes = problem_and_routes(flags, flags.solution)
    _check_outputs(flags.output, OUTPUTS, problem)
    _check_outputs(flags.plot, PICTURES, problem)
    try:
        solution = mtsp_gpu.evaluate(problem, routes)
    except InputError as error:
        say(f"mtsp-gpu: {flags.solution} is not a solution: {error}")
        return NOT_MET
    return _save_and_show(flags, solution, problem)


def plot(flags: Namespace) -> int:
    _check_outputs(flags.output, PICTURES)
    if flags.solution or flags.fleet or inputs.overrides_of(flags):
        solution = mtsp_gpu.evaluate(*problem_and_routes(flags, flags.solution or flags.file))
    else:
        source = Source(flags.file)
        inputs.refuse_overwriting(source, flags.output)
        solution = stored.solution_in(source)
    for path in flags.output:
        solution.plot(path)
    return 0


def cluster(flags: Namespace) -> int:
    problem = inputs.read_problem(flags)
    _check_outputs([flags.output] if flags.output else [], (".csv", ".json"))
    found = mtsp_gpu.cluster(problem, flags.method, seed=flags.seed, backend=flags.backend)
    text, labels = stored.dumps(asdict(found)), found.labels.tolist()
    if flags.json:
        show(text)
    else:
        members: list[list[str]] = [[] for _ in range(problem.salesmen)]
        for row, label in enumerate(labels):
            members[label].append(problem.name(row))
        rows = (
            (label, len(names), ", ".join(names[:10]) + ", ..." * (len(names) > 10))
            for label, names in enumerate(members)
        )
        show_table(("cluster", "rows", "members"), rows)
        share = found.explained_variance
        explained = "" if share is None else f", explained variance {share.sum():.2%}"
        show(
            f"{found.method}: SSE {figure(found.sse)}, "
            f"size deviation {found.size_sd:.2f}{explained}"
        )
    if flags.output:
        if flags.output.lower().endswith(".csv"):
            loadings = [[]] * len(labels) if found.loadings is None else found.loadings.tolist()
            header = ["row", "name", "cluster", *(f"loading_{k}" for k in range(len(loadings[0])))]
            text = csv_text(
                [
                    header,
                    *(
                        [row, problem.name(row), label, *loadings[row]]
                        for row, label in enumerate(labels)
                    ),
                ]
            )
        write(Path(flags.output).expanduser(), text.encode("utf-8", "replace"))
    return 0


def _check_outputs(
    paths: list[str], extensions: Collection[str], problem: Problem | None = None
) -> None:
    """Check the paths before the search, so that no work is lost to a typing slip."""
    for path in paths:
        check_output(path, extensions, problem)


def _spare_the_input(flags: Namespace, problem: Problem) -> None:
    """Missions are written under names of their own, and the input may be one of those."""
    if Path(flags.file).expanduser().is_file():
        files = [str(own) for path in flags.output for own in files_of(path, problem)]
        inputs.refuse_overwriting(Source(flags.file), files)


def _save_and_show(flags: Namespace, solution: Solution, problem: Problem) -> int:
    """Save and print the solution, and give the exit code.

    The routes are printed even if a file cannot be written. They are saved first, in case standard
    output has been closed.
    """
    pictures = [path for path in flags.output if Path(path).suffix.lower() in PICTURES]
    try:
        _spare_the_input(flags, problem)
        with undisturbed():
            for path in flags.output:
                if path not in pictures:
                    solution.save(path)
        for path in [*pictures, *flags.plot]:
            solution.plot(path)
    finally:
        if flags.json:
            show(stored.dumps(stored.to_document(solution)))
        else:
            show_solution(solution, problem)
    if not solution.feasible:
        say(f"mtsp-gpu: {solution.message}")
        return NOT_MET
    return INTERRUPTED if solution.status == "interrupted" else 0
