"""Routes, balance, times and convergence, with matplotlib."""

import io
import textwrap
import warnings
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from mtsp_gpu.io.writers.totals import OBJECTIVES, names_left_out
from mtsp_gpu.plot.scene import Scene
from mtsp_gpu.support.text import one_line

_MOST_SALESMEN = 15
_MOST_NAMES = 60
_MOST_DOTS = 3000
"""Beyond these numbers, the salesmen's names, the stops' names and the dots are not drawn."""
_TIMELINE: dict[str, dict[str, Any]] = {
    "window": {"color": "#d5e5d0"},
    "wait": {"color": "black", "linestyle": (0, (0.3, 0.5))},
    "service": {},
    "reload": {"color": "black"},
}
_KEY: dict[str, Any] = {"color": "grey", "linewidth": 4}
_LATE: dict[str, Any] = {"color": "red", "marker": "x", "linestyle": "none"}


def figure(scene: Scene) -> Figure:
    searched = len(scene.solution.history) > 1
    layout, heights = ["RB", "RC" if searched else "RB"], [3.5, 3.5]
    if scene.has_timeline:
        layout.append("TT")
        heights.append(min(1.2 + 0.8 * scene.problem.salesmen, 8))
    drawn = Figure(figsize=(12, sum(heights)), layout="constrained")
    panels = drawn.subplot_mosaic(";".join(layout), width_ratios=(2.3, 1), height_ratios=heights)
    drawn.suptitle(scene.title, wrap=True)
    if scene.solution.skipped:
        names = names_left_out(scene.problem, scene.solution, _MOST_NAMES)
        caption = textwrap.fill(f"Left out: {names}", 170, max_lines=6)
        drawn.supxlabel(caption, fontsize=9, parse_math=False, usetex=False)
    _routes(panels["R"], scene)
    _balance(panels["B"], scene)
    if searched:
        _convergence(panels["C"], scene)
    if scene.has_timeline:
        _timeline(panels["T"], scene)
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
    for own, colour in zip(scene.tables, scene.colours, strict=True):
        path = own.rows
        dots = "o" if len(points) <= _MOST_DOTS or len(path) == 1 else None
        panel.plot(
            *points[path].T, color=colour, linewidth=width, marker=dots, markersize=2.2 * width
        )
    if skipped := scene.solution.skipped:
        hollow = {"facecolors": "none", "edgecolors": "grey", "linewidths": width / 2}
        panel.scatter(*points[skipped].T, s=(3.5 * width) ** 2, label="left out", **hollow)
        panel.legend(loc="upper right")
    depots = sorted(problem.bases)
    panel.scatter(*points[depots].T, marker="s", s=45, color="black", zorder=3)
    if problem.names is not None:
        for row in range(len(points)) if len(points) <= _MOST_NAMES else depots[:_MOST_NAMES]:
            # A name at the right edge would run into the next panel, so it goes on the left.
            at_edge = points[row, 0] > points[:, 0].max() - 0.1 * np.ptp(points[:, 0])
            panel.annotate(
                scene.name(row)[:40],
                points[row],
                (-4 if at_edge else 4, 4),
                ha="right" if at_edge else "left",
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
    lengths = np.nan_to_num(scene.solution.lengths, posinf=0)
    panel.bar(range(len(lengths)), lengths, color=scene.colours)
    what = "length" if scene.problem.speed is None else "time"
    panel.set(title="Balance", xlabel="salesman", ylabel=scene.labelled(what))
    _name_salesmen(panel.xaxis, scene, rotation=45, ha="right")


def _name_salesmen(axis: Any, scene: Scene, **style: Any) -> None:
    axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    names = scene.problem.salesman_names
    if names and len(names) <= _MOST_SALESMEN:
        labels = [one_line(name)[:16] for name in names]
        axis.set_ticks(range(len(names)), labels, parse_math=False, usetex=False, **style)


def _timeline(panel: Any, scene: Scene) -> None:
    """A lane per salesman, in which each visit lies a little below the one before, so that their
    windows do not hide one another."""
    (first, last), salesmen = scene.period, scene.problem.salesmen
    for salesman, (own, colour) in enumerate(zip(scene.tables, scene.colours, strict=True)):
        lane = salesman + np.linspace(-0.38, 0.38, len(own.rows))
        begins, width = own.arrivals + own.waits, float(np.clip(40 / (len(lane) + 1), 0.5, 4))
        has_window = (own.opens > 0) | (own.closes < np.inf)
        spans = {
            "window": (has_window, np.maximum(own.opens, first), np.minimum(own.closes, last)),
            "wait": (own.waits > 0, own.arrivals, begins),
            "service": (own.are_stops, begins, own.departures),
            "reload": (own.reloads, begins, own.departures),
        }
        for kind, (shown, left, right) in spans.items():
            style = {"color": colour, "linewidth": width} | _TIMELINE[kind]
            panel.hlines(lane[shown], left[shown], right[shown], **style)
        panel.plot(
            np.column_stack([own.arrivals, own.departures]).ravel(),
            np.repeat(lane, 2),
            color=colour,
            linewidth=0.7,
        )
        panel.plot(begins[own.reloads], lane[own.reloads], "ks", markersize=4)
        panel.plot(begins[own.late > 0], lane[own.late > 0], **_LATE)
    key = [Line2D([], [], color="grey", linewidth=0.7, label="travel")]
    key += [
        Line2D([], [], label=kind, **_KEY | style)
        for kind, style in _TIMELINE.items()
        if (scene.problem.reloads if kind == "reload" else kind == "service" or scene.problem.timed)
    ]
    key += [Line2D([], [], label="late", **_LATE)] * any(own.late.any() for own in scene.tables)
    panel.legend(handles=key, loc="lower right", bbox_to_anchor=(1, 1), ncols=6, frameon=False)
    panel.set_title("Timeline", loc="left")
    panel.set(xlim=(first, last), ylim=(salesmen - 0.5, -0.5), xlabel=scene.words.date)
    panel.set_xticks([time for time, _ in scene.ticks(10)], [text for _, text in scene.ticks(10)])
    panel.grid(axis="x", color="0.93")
    panel.set_axisbelow(True)
    _name_salesmen(panel.yaxis, scene)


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
        ylabel=scene.labelled(OBJECTIVES[solution.minimises]),
    )
