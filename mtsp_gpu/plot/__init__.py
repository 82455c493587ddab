"""Pictures of a solution: a figure, or a page to explore."""

from os import PathLike
from typing import Any

from mtsp_gpu.io.writers import PICTURES, check_output, problem_of, write
from mtsp_gpu.plot.scene import Scene
from mtsp_gpu.solution import Solution


def plot(solution: Solution, path: str | PathLike[str] | None = None) -> Any:
    """See ``Solution.plot``."""
    target = None if path is None else check_output(path, PICTURES)
    scene = Scene.of(problem_of(solution), solution)
    if target and target.suffix.lower() == ".html":
        from mtsp_gpu.plot.page import page

        write(target, page(scene).encode())
        return None
    from mtsp_gpu.plot.figure import figure, render

    drawn = figure(scene)
    if target:
        write(target, render(drawn, target.suffix.lower()[1:]))
    return drawn
