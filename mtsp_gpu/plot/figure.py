"""Routes, balance and convergence, with matplotlib."""

import io
import warnings
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mtsp_gpu.plot.scene import Scene
from mtsp_gpu.support.text import one_line

_MOST_SALESMEN = 15
_MOST_NAMES = 60
_MOST_DOTS = 3000
"""Beyond these numbers, the salesmen's names, the stops' names and the dots are not drawn."""


def figure(scene: Scene) -> Figure:
    drawn = Figure(figsize=(12, 7), layout="constrained")
    searched = len(scene.solution.history) > 1
    panels = drawn.subplot_mosaic("RB;RC" if searched else "RB", width_ratios=(2.3, 1))
    drawn.suptitle(scene.title)
    _routes(panels["R"], scene)
    _balance(panels["B"], scene)
    if searched:
        _convergence(panels["C"], scene)
    for panel in panels.values():
        panel.spines[["top", "right"]].set_visible(False)
    return drawn


def render(drawn: Figure, kind: str) -> bytes:
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        drawn.savefig(content, format=kind, dpi=130)
    return content.getvalue()


def _routes(panel: Any, scene: Scene) -> None:
    points, problem = scene.points, scene.problem
    width = float(np.clip(30 / np.sqrt(len(points)), 0.3, 1.8))
    for path, colour in zip(scene.paths, scene.colours, strict=True):
        dots = "o" if len(points) <= _MOST_DOTS or len(path) == 1 else None
        panel.plot(
            *points[path].T, color=colour, linewidth=width, marker=dots, markersize=2.2 * width
        )
    depots = sorted(problem.bases)
    panel.scatter(*points[depots].T, marker="s", s=45, color="black", zorder=3)
    if problem.names is not None:
        for row in range(len(points)) if len(points) <= _MOST_NAMES else depots[:_MOST_NAMES]:
            panel.annotate(
                scene.name(row)[:40],
                points[row],
                (4, 4),
                textcoords="offset points",
                fontsize=8,
                parse_math=False,
                usetex=False,
                in_layout=False,
            )
    panel.set_aspect(scene.aspect, adjustable="datalim")
    if scene.axes:
        panel.set(xlabel=scene.axes[0], ylabel=scene.axes[1])
    else:
        panel.set(xticks=[], yticks=[], xlabel="placed so as to match the distances roughly")


def _balance(panel: Any, scene: Scene) -> None:
    lengths, names = np.nan_to_num(scene.solution.lengths, posinf=0), scene.problem.salesman_names
    panel.bar(range(len(lengths)), lengths, color=scene.colours)
    what = "length" if scene.problem.speed is None else "time"
    panel.set(title="Balance", xlabel="salesman", ylabel=scene.labelled(what))
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if names and len(names) <= _MOST_SALESMEN:
        labels = [one_line(name)[:16] for name in names]
        panel.set_xticks(
            range(len(names)), labels, rotation=45, ha="right", parse_math=False, usetex=False
        )


def _convergence(panel: Any, scene: Scene) -> None:
    solution = scene.solution
    seconds, values = np.transpose(
        [*solution.history, (max(solution.solve_time, solution.history[-1][0]), solution.objective)]
    )
    panel.step(seconds, values, where="post", color="black")
    # The first routes can be far longer than the rest, so the axis is cut off above.
    top = min(values[0], max(values[1], values[-1] * 1.02), values[-1] * 1.25)
    if top > values[-1]:
        panel.set_ylim(values[-1] - 0.05 * (top - values[-1]), top)
    panel.set(
        title="Convergence",
        xlabel="seconds",
        ylabel=scene.labelled("longest" if solution.minimises == "minmax" else "total"),
    )
