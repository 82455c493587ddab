"""A drone's mission: QGroundControl's ``.plan``, or the text of a ``.waypoints`` file.

Both list MAVLink commands, each with a frame and seven parameters, of which the last three are
latitude, longitude and altitude. The home position is the depot, and each waypoint is a stop.
"""

import math
import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mtsp_gpu.io.formats import plain
from mtsp_gpu.io.formats.replies.matrices import guarded
from mtsp_gpu.io.reading import Offer, Readers, Reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.model.units import Quantity

_WAYPOINT, _RETURN = 16, 20
_HOLDS = (_WAYPOINT, 19, 82)
"""A waypoint, a timed loiter and a spline waypoint. Their first parameter is the seconds spent."""
_VISITS = (*_HOLDS, 17, 18, 31, 94)
"""With the other loiters, and placing a payload."""
_TAKE_OFFS, _LANDINGS = (22, 84), (21, 85)
_HEIGHTS = {
    **dict.fromkeys((3, 6), "altitude"),
    **dict.fromkeys((0, 5), "metres above sea level"),
    **dict.fromkeys((10, 11), "metres above terrain"),
}
"""For each frame on the globe, what its heights are. An altitude is above the home position."""
_COLUMNS = (
    "index", "current", "frame", "command", "param1", "param2", "param3", "param4", "latitude",
    "longitude", "altitude", "autocontinue",
)  # fmt: skip


class _Item(NamedTuple):
    number: int
    command: int
    frame: int
    hold: float
    lat: float
    lon: float
    height: float

    @classmethod
    def of(cls, number: float, command: float, frame: float, params: Sequence[Any]) -> "_Item":
        """A parameter that is not set is null or NaN."""
        hold, _, _, _, *place = (0.0 if own is None or math.isnan(own) else own for own in params)
        return cls(int(number), int(command), int(frame), hold, *place)

    @property
    def position(self) -> tuple[float, float] | None:
        """None stands for wherever the drone is."""
        return (self.lat, self.lon) if self.lat or self.lon else None


def recognises(source: Source) -> bool:
    if isinstance(source.document, dict):
        return source.document.get("fileType") == "Plan"
    is_mission = re.match(r"\s*\"?QGC WPL \d", source.text)
    return bool(is_mission) and not plain.is_said_to_be_a_table(source)


def readers(source: Source) -> Readers:
    yield "", guarded(source, "mission", partial(_plan if source.is_json else _text, source))


def _text(source: Source) -> Reading:
    body = plain.grid_of(source, re.sub("(?i)nan", "0", source.text))
    table = plain.table_of(body.after(1), _COLUMNS, f"the {len(_COLUMNS)} numbers of a command")
    items = [_Item.of(row[0], row[3], row[2], row[4:11]) for row in table.tolist()]
    has_home = bool(items) and items[0].command in (0, _WAYPOINT)
    return _reading(source, items[0] if has_home else None, items[has_home:], [])


def _plan(source: Source) -> Reading:
    plan, mission = source.document, source.document["mission"]
    home = mission.get("plannedHomePosition")
    home = home["coordinate"] if isinstance(home, dict) else home
    unused = [
        key
        for key in ("geoFence", "rallyPoints")
        if any(isinstance(own, list) and own for own in (plan.get(key) or {}).values())
    ]
    items = [
        # The first version keeps the position apart from the other parameters.
        _Item.of(
            number, own["command"], own["frame"], [*own["params"], *own.get("coordinate", ())][:7]
        )
        for number, own in enumerate(_simple_items(source, mission["items"], unused), 1)
    ]
    home = _Item.of(0, _WAYPOINT, 0, [0, 0, 0, 0, *home, 0][:7]) if home else None
    speeds = tuple(key for key in ("cruiseSpeed", "hoverSpeed") if key in mission)
    return _reading(source, home, items, unused)._replace(ignored=speeds)


def _simple_items(source: Source, items: list[Any], unused: list[str]) -> Iterator[Any]:
    """A pattern that lists no waypoints of its own is added to ``unused``."""
    for item in items:
        kind = item.get("complexItemType", "pattern")
        if item.get("type") != "ComplexItem":
            yield item
        elif inner := (item.get("TransectStyleComplexItem") or {}).get("Items"):
            source.warn(
                f"the waypoints of its {kind} are stops like any other: its lines are not kept"
            )
            yield from inner
        else:
            unused.append(f"its {kind}")


def _reading(source: Source, home: _Item | None, items: list[_Item], unused: list[str]) -> Reading:
    stops = [own for own in items if own.command in _VISITS and own.position]
    if not stops:
        raise source.error("is a mission with no waypoints")
    if not (home and home.position):
        take_offs = (own for own in items if own.command in _TAKE_OFFS and own.position)
        home = next(take_offs, None) or stops.pop(0)
        source.warn(f"it has no home position, so item {home.number} is the depot")
    finishes = [own for own in items if own.command in (_RETURN, *_LANDINGS)]
    landing = [own for own in finishes[-1:] if own.command != _RETURN and own.position]
    landing = [own for own in landing if own.position != home.position]
    rows = [home, *stops, *landing]
    for own in (own for own in rows if own.frame not in _HEIGHTS):
        raise source.error(f"item {own.number} is in frame {own.frame}, which is not on the globe")
    keywords: dict[str, Any] = {
        "coords": [own.position for own in rows],
        "metric": "haversine",
        "names": [
            "home",
            *(f"waypoint {own.number}" for own in stops),
            *["landing"] * len(landing),
        ],
        "details": {
            title: [f"{own.height:g}" * (_HEIGHTS[own.frame] == title) for own in rows]
            for title in dict.fromkeys(_HEIGHTS[own.frame] for own in stops)
        },
    }
    if landing:
        keywords["end"] = len(rows) - 1
    holds = np.zeros(len(rows))
    holds[1 : len(stops) + 1] = [own.hold * (own.command in _HOLDS) for own in stops]
    offer = Offer.of("the hold times", service=Quantity(holds, "s"))
    passed_over = set(items) - {*rows, *finishes[-1:]}
    commands = sorted({own.command for own in passed_over} - {*_TAKE_OFFS})
    unused = unused + [f"command {command}" for command in commands]
    return Reading(
        keywords,
        "a drone's mission",
        unused=tuple(unused),
        on_request={"service": offer} if holds.any() else {},
    )
