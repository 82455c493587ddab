"""One HTML file that needs no network."""

import json
from importlib.resources import files
from typing import Any

import numpy as np

from mtsp_gpu.analysis.timetable import timetables
from mtsp_gpu.io.writers.totals import distance_limits, fixed_costs_paid
from mtsp_gpu.model.metrics import EARTH_RADIUS
from mtsp_gpu.plot.scene import Scene
from mtsp_gpu.support.arrays import Floats
from mtsp_gpu.support.text import one_line


def page(scene: Scene) -> str:
    """The page's HTML. Names travel as JSON, and its script inserts them as text, not markup."""
    problem, solution = scene.problem, scene.solution
    points = (scene.points - scene.points.min(axis=0)) * [1, -scene.aspect]
    extent = np.ptp(points, axis=0).max() or 1
    points = (points - points.min(axis=0)) * (1000 / extent)
    limits, paid = distance_limits(problem), fixed_costs_paid(problem, solution)
    routes = [
        {
            "name": one_line(problem.salesman_name(salesman)),
            "colour": colour,
            "rows": own.rows,
            "stops": [own.stops.start, own.stops.stop],
            "legs": _rounded(own.legs),
            "arrivals": _rounded(own.arrivals),
            "figures": _rounded(
                np.array(
                    [solution.lengths[salesman], own.legs.sum(), limits[salesman], paid[salesman]]
                )
            ),
        }
        for salesman, (own, colour) in enumerate(
            zip(timetables(problem, solution.routes), scene.colours, strict=True)
        )
    ]
    data = {
        "title": scene.title,
        "note": one_line(solution.message),
        "points": points.round(4).tolist(),
        "names": [scene.name(row) for row in range(len(points))],
        "named": problem.names is not None,
        "depots": sorted(problem.bases),
        "routes": routes,
        "demands": None if problem.capacity is None else problem.demands.tolist(),
        "units": problem.units,
        "timed": problem.speed is not None,
        "scale": _scale(scene, extent / 1000),
        "history": solution.history,
    }
    text = json.dumps(data, separators=(",", ":"))
    for character in "<>&":
        text = text.replace(character, f"\\u{ord(character):04x}")
    folder = files(__package__)
    markup, style, script = (
        folder.joinpath(f"page.{kind}").read_text("utf-8") for kind in ("html", "css", "js")
    )
    return (
        markup.replace("__STYLE__", style).replace("__SCRIPT__", script).replace("__DATA__", text)
    )


def _rounded(values: Floats) -> list[float | None]:
    """To seven digits, which keeps the page small. Infinity becomes None."""
    return [float(f"{value:.7g}") if value < np.inf else None for value in values.tolist()]


def _scale(scene: Scene, step: float) -> list[Any] | None:
    """The distance that one unit of the drawing stands for, and its unit, for the scale bar."""
    if scene.axes is None:
        return None
    if scene.on_earth:
        return [float(np.radians(step / scene.aspect) * EARTH_RADIUS), "km"]
    return [float(step), scene.problem.units[0] * (scene.problem.matrix is None)]
