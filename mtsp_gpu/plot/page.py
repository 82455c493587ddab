"""One HTML file that needs no network. Its words and figures are put together here."""

import json
import math
import re
from importlib.resources import files
from typing import Any

import numpy as np

from mtsp_gpu.io.writers import totals
from mtsp_gpu.io.writers.visits import on_board
from mtsp_gpu.io.writers.wording import load_of
from mtsp_gpu.model.figures import number, rounded
from mtsp_gpu.model.metrics import EARTH_RADIUS
from mtsp_gpu.model.units import SECONDS
from mtsp_gpu.plot.scene import Scene
from mtsp_gpu.support.text import one_line

_ADDRESS = re.compile(r"add?ress?|street|stra(ss|ß)e|anschrift|direcci|endere|indirizzo", re.I)
_TOWN = re.compile(r"\b(city|town|zip|post(al)? ?code|plz|ort|stadt|ville|country)\b", re.I)
_NOT_A_PLACE = re.compile(r"mail|\bip\b|web", re.I)
_PHONE = re.compile(r"phone|\btel|mobil", re.I)
"""Headings of the details that a link can be made of."""


def page(scene: Scene) -> str:
    """The page's HTML. Names travel as JSON, and its script inserts them as text, not markup."""
    problem, solution = scene.problem, scene.solution
    points = (scene.points - scene.points.min(axis=0)) * [1, -scene.aspect]
    extent = np.ptp(points, axis=0).max() or 1
    points = (points - points.min(axis=0)) * (1000 / extent)
    is_timed = problem.timed or problem.speed is not None or problem.units[1] in SECONDS
    data = {
        "title": scene.title,
        "date": scene.words.date,
        "note": one_line(solution.message),
        "points": points.round(4).tolist(),
        "names": [scene.name(row) for row in range(len(points))],
        "named": problem.names is not None,
        "details": [
            {
                "heading": one_line(own),
                "texts": list(map(one_line, texts)),
                "arePhones": bool(_PHONE.search(own)),
            }
            for own, texts in (problem.details or {}).items()
        ],
        "positions": _positions(scene),
        "addresses": None if scene.on_earth else _addresses(scene),
        "onEarth": scene.on_earth,
        "depots": sorted(problem.bases),
        "arrivalHeading": "Arrival" if is_timed else "So far",
        "routes": _routes(scene),
        "leftOut": _left_out(scene),
        "ticks": [[_share(scene, time), text] for time, text in _ticks(scene)],
        "scale": _scale(scene, extent / 1000),
        "history": [step for step in solution.history if step[1] < math.inf],
    }
    text = json.dumps(data, separators=(",", ":"))
    for character in "<>&":
        text = text.replace(character, f"\\u{ord(character):04x}")
    folder = files(__package__)
    markup, style, *scripts = (
        folder.joinpath(name).read_text("utf-8")
        for name in ("page.html", "page.css", "itinerary.js", "page.js")
    )
    markup = markup.replace("__STYLE__", style).replace("__SCRIPT__", "\n".join(scripts))
    return markup.replace("__DATA__", text)


def _routes(scene: Scene) -> list[dict[str, Any]]:
    problem, words, found = scene.problem, scene.words, []
    longest = max(filter(math.isfinite, scene.solution.lengths), default=0) or 1
    partners, summaries = _partners(scene), _summaries(scene)
    for salesman, (own, colour) in enumerate(zip(scene.tables, scene.colours, strict=True)):
        kinds, numbers = own.kinds, np.cumsum(own.are_stops).tolist()
        loads = _loads(scene, salesman)
        route = {
            "name": one_line(problem.salesman_name(salesman)),
            "summary": summaries[salesman],
            "colour": colour,
            "share": min(scene.solution.lengths[salesman] / longest, 1),
            "rows": own.rows,
            "labels": [
                n if kind == "stop" else kind.title()
                for n, kind in zip(numbers, kinds, strict=True)
            ],
            "legs": [rounded(leg, problem.units[0]) for leg in own.legs.tolist()],
            "arrivals": list(map(words.when, own.arrivals.tolist())),
            "notes": [
                [*_times(scene, salesman, place), *partners.get(row, ()), *loads[place : place + 1]]
                for place, row in enumerate(own.rows)
            ],
            "late": {
                place: words.lateness(own, place) for place in np.flatnonzero(own.late).tolist()
            },
        }
        if scene.has_timeline:
            times = own.arrivals, own.arrivals + own.waits, own.departures, own.opens, own.closes
            route["times"] = _share(scene, np.column_stack(times))
        found.append(route)
    return found


def _summaries(scene: Scene) -> list[list[str]]:
    """For each salesman, the phrases that sum up his route."""
    problem, solution, tables, found = scene.problem, scene.solution, scene.tables, []
    (unit, length_unit), loads = problem.units, totals.greatest_loads(tables)
    limits, paid = totals.distance_limits(problem), totals.fixed_costs_paid(problem, solution)
    prizes = None if problem.prize is None else totals.prizes_collected(problem, tables)
    for k, own in enumerate(tables):
        parts = [totals.counted(int(own.are_stops.sum()), "stop")]
        parts += [scene.words.shift(own)] * problem.timed
        parts.append(rounded(solution.lengths[k], length_unit) + " busy" * problem.timed)
        parts += [f"{rounded(own.waits.sum(), length_unit)} waiting"] * bool(own.waits.any())
        distance = rounded(own.legs.sum(), unit)
        if limits[k] < math.inf:
            parts.append(f"distance {distance} of {rounded(limits[k], unit)}")
        elif problem.speed is not None and unit not in SECONDS:
            parts.append(distance if unit else f"distance {distance}")
        if problem.capacity is not None:
            parts.append(f"load {load_of(loads[k], problem.fleet.capacity[k])}")
        parts += [totals.counted(int(own.reloads.sum()), "reload")] * bool(own.reloads.any())
        parts += [f"prize {number(prizes[k])}"] if prizes else []
        parts += [f"fixed cost {rounded(paid[k], length_unit)}"] * bool(paid[k])
        found.append(parts if own.rows else ["idle"])
    return found


def _times(scene: Scene, salesman: int, place: int) -> list[str]:
    """What there is to say of a visit's times, besides its arrival."""
    own, words = scene.tables[salesman], scene.words
    arrival, departure = words.when(own.arrivals[place]), words.when(own.departures[place])
    window = words.window(own, place)
    parts = [f"window {window}"] * bool(window)
    parts += [f"wait {rounded(own.waits[place], words.unit)}"] if own.waits[place] else []
    stays = scene.has_timeline and departure != arrival and place < own.stops.stop
    return parts + [f"leave {departure}"] * stays


def _loads(scene: Scene, salesman: int) -> list[str]:
    """For each visit, what goes on or comes off, and what is then on board."""
    own, capacity = scene.tables[salesman], scene.problem.fleet.capacity[salesman]
    if own.loads is None or not own.rows:
        return []
    loads = on_board(own)
    changes = zip(np.diff(loads, prepend=loads[0]).tolist(), own.are_stops, strict=True)
    moves = [
        f"{'pick up' if change > 0 else 'deliver'} {number(abs(change))}, "
        * bool(change and is_stop)
        for change, is_stop in changes
    ]
    found = [
        f"{move}load {load_of(load, capacity)}" for move, load in zip(moves, loads, strict=True)
    ]
    return found[: own.stops.stop]


def _partners(scene: Scene) -> dict[int, list[str]]:
    found: dict[int, list[str]] = {}
    for first, second in scene.problem.pairs or ():
        found.setdefault(first, []).append(f"for {scene.name(second)}")
        found.setdefault(second, []).append(f"from {scene.name(first)}")
    return found


def _left_out(scene: Scene) -> dict[str, Any] | None:
    problem, rows = scene.problem, scene.solution.skipped
    if problem.prize is None or not rows:
        return None
    notes = []
    for row in rows:
        window = "" if problem.window is None else scene.words.span(*problem.window[row])
        notes.append([f"prize {number(problem.prize[row])}", *[f"window {window}"] * bool(window)])
    return {"summary": totals.counted(len(rows), "stop"), "rows": rows, "notes": notes}


def _positions(scene: Scene) -> list[str] | None:
    """Five decimals of a degree are about a metre."""
    problem = scene.problem
    if (degrees := problem.degrees) is not None:
        return [f"{lat:.5f}, {(lon + 180) % 360 - 180:.5f}" for lat, lon in degrees.tolist()]
    if problem.coords is None:
        return None
    return [", ".join(f"{axis:.7g}" for axis in own) for own in problem.coords.tolist()]


def _addresses(scene: Scene) -> list[str] | None:
    """What a navigation app is to look for, where there are no latitudes and longitudes."""
    details = scene.problem.details or {}
    streets = [own for own in details if _ADDRESS.search(own) and not _NOT_A_PLACE.search(own)]
    towns = [own for own in details if _TOWN.search(own.replace("_", " ")) and own not in streets]
    if not streets:
        return None
    lines = zip(*(details[own] for own in (streets[0], *towns)), strict=True)
    return [one_line(", ".join(filter(None, line))) * bool(line[0]) for line in lines]


def _ticks(scene: Scene) -> list[tuple[float, str]]:
    """As many as have room for their labels on a phone."""
    choices = [scene.ticks(most) for most in (6, 4, 3, 2)]
    fitting = (own for own in choices if all((len(text) + 2) * len(own) <= 44 for _, text in own))
    return next(fitting, choices[-1])


def _share(scene: Scene, times: Any) -> Any:
    """Where times lie on the timeline, from 0 to 100."""
    first, last = scene.period
    return np.clip(100 * (np.asarray(times) - first) / (last - first), 0, 100).round(2).tolist()


def _scale(scene: Scene, step: float) -> list[Any] | None:
    """The distance that one unit of the drawing stands for, and its unit, for the scale bar."""
    if scene.axes is None:
        return None
    if scene.on_earth:
        return [float(np.radians(step / scene.aspect) * EARTH_RADIUS), "km"]
    return [float(step), scene.problem.units[0] * (scene.problem.matrix is None)]
