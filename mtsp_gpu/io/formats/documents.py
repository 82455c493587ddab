"""Problems in JSON: a table of stops, GeoJSON points, or ``Problem``'s own arguments."""

import json
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from mtsp_gpu.io.reading import Readers, Reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular import tables
from mtsp_gpu.io.tabular.grid import MOST_COLUMNS, Grid
from mtsp_gpu.io.tabular.headings import has_places, roles_in
from mtsp_gpu.problem import KEYWORDS

_GEOJSON = ("FeatureCollection", "Feature", "MultiPoint", "Point")
_DEPOT = re.compile(
    r"(depot|warehouse|home|base|hub|start|origin)s?([_ ]?(location|position)s?)?", re.I
)
_MATTERS = re.compile(r"depot|vehicle|driver|salesm|capacit|demand|window|speed", re.IGNORECASE)
_LABELS = ("id", "name", "instance")


def is_json(source: Source) -> bool:
    return source.text.lstrip()[:1] in ("{", "[")


def parse(source: Source, text: str | None = None, line: int = 1) -> Any:
    try:
        return json.loads(source.text if text is None else text)
    except json.JSONDecodeError as error:
        raise source.error(
            f"is not valid JSON: {error.msg}", line + error.lineno - 1, str(error.colno)
        ) from None
    except (RecursionError, ValueError) as error:
        raise source.error(f"is not readable JSON: {error}") from None


def is_problem(document: Any) -> bool:
    return isinstance(document, dict) and bool({"coords", "matrix"} & document.keys())


def read_arguments(source: Source, document: dict[str, Any]) -> Reading:
    unknown = sorted(document.keys() - {*KEYWORDS, *_LABELS})
    if unknown:
        raise source.error(
            f"{unknown[0]!r} is not a field of a problem; those are {', '.join(KEYWORDS)}"
        )
    return Reading(
        {key: value for key, value in document.items() if key in KEYWORDS}, "a JSON problem"
    )


def label_of(document: Any, default: str) -> str:
    return next(
        (str(document[key]) for key in _LABELS if is_problem(document) and key in document), default
    )


def readers(source: Source, document: Any) -> Readers:
    """A label and a reader for each instance in the document."""
    if isinstance(document, dict) and is_problem(document.get("problem")):
        document = document["problem"]
    if is_problem(document):
        yield "", partial(read_arguments, source, document)
    elif (
        isinstance(document, list)
        and document
        and all(is_problem(item) and _is_table(item.get("coords", [[]])) for item in document)
    ):
        for number, item in enumerate(document):
            yield label_of(item, str(number)), partial(read_arguments, source, item)
    else:
        document, settings, doubts = _beside_the_stops(source, document)
        rows = _rows(source, document)
        # The header, where there is one, is not a row of the document.
        grid = Grid.of(source, enumerate(rows, 0 if isinstance(rows[0], tuple) else 1))
        for label, read in tables.readers(grid):
            yield label, partial(_with, read, settings, doubts)


def _beside_the_stops(source: Source, document: Any) -> tuple[Any, dict[str, Any], list[str]]:
    """From an object that holds a list of stops and more: that list with any depots before it,
    the keywords beside it, and the keys that look as if they matter and are not used."""
    if not isinstance(document, dict) or str(document.get("type")) in _GEOJSON:
        return document, {}, []
    homes = {key: _places(source, value) for key, value in document.items() if _is_depot(key)}
    homes = {key: places for key, places in homes.items() if places}
    lists = [key for key, value in document.items() if _is_table(value) and key not in homes]
    if len(lists) != 1:
        return document, {}, []
    stops, depots = document[lists[0]], [place for places in homes.values() for place in places]
    rest = {key: value for key, value in document.items() if key not in (*homes, *lists)}
    settings = {key: value for key, value in rest.items() if key in KEYWORDS}
    if "stops" not in lists and not depots:  # Nothing shows that the keys are meant as ours.
        settings = {key: value for key, value in settings.items() if key in ("depot", "salesmen")}
    if depots:
        settings["depot"] = list(range(len(depots)))
        stops = [_shaped_like(source, stops[0], place) for place in depots] + stops
    unused = [
        key
        for key, value in rest.items()
        if key not in settings
        and (
            _is_depot(key)
            or _MATTERS.search(key)
            or (isinstance(value, dict) and _places(source, value))
        )
    ]
    return stops, settings, unused


def _is_depot(key: str) -> bool:
    return bool(_DEPOT.fullmatch(key))


def _places(source: Source, value: Any) -> list[Any]:
    """The value as a list of places, or nothing if it is not one. Whole numbers may be rows."""
    items = value if _is_table(value) else [value]
    first = items[0]
    if isinstance(first, dict):
        return items if has_places(roles_in(source, list(_flattened(first)), 1)) else []
    is_position = isinstance(first, list) and len(first) in (2, 3)
    return items if is_position and (items is value or float in map(type, first)) else []


def _shaped_like(source: Source, stop: Any, depot: Any) -> Any:
    """The depot with the stops' own keys for its position and name."""
    if isinstance(stop, dict) != isinstance(depot, dict):
        raise source.error("gives its depot in another form than its stops; give both alike")
    if not isinstance(stop, dict):
        return depot
    keys, depot = list(_flattened(stop)), _flattened(depot)
    wanted, values = roles_in(source, keys, 1), list(depot.values())
    own = roles_in(source, list(depot), 1)
    named = {keys[wanted["name"]]: "depot"} if "name" in wanted else {}
    return named | {keys[wanted[role]]: values[own[role]] for role in own.keys() & wanted.keys()}


def _with(read: Callable[[], Reading], settings: dict[str, Any], unused: list[str]) -> Reading:
    reading = read()
    doubts = (("", f"not used, so the routes will ignore it: {', '.join(unused)}"),) * bool(unused)
    return reading._replace(
        keywords=reading.keywords | settings,
        shares_depots=reading.shares_depots or isinstance(settings.get("depot"), list),
        doubts=reading.doubts + doubts,
    )


def _is_table(value: Any) -> bool:
    return (
        isinstance(value, list)
        and bool(value)
        and all(isinstance(item, list | dict) for item in value)
    )


def _rows(source: Source, document: Any) -> list[Any]:
    """The document as the rows of a table. A header is a tuple."""
    if isinstance(document, dict):
        if str(document.get("type")) in _GEOJSON:
            return _rows(source, _points(source, document))
        values = list(document.values())
        if values and all(isinstance(value, dict) for value in values):
            return _rows(source, [{"name": name, **value} for name, value in document.items()])
        if values and all(
            isinstance(value, list) and len(value) == len(values[0]) for value in values
        ):
            if has_places(roles_in(source, list(document), 1)):
                return [tuple(document), *map(list, zip(*values, strict=True))]
            return [[name, *value] for name, value in document.items()]
    elif _is_table(document) and all(isinstance(item, list) for item in document):
        return list(document)
    elif _is_table(document) and all(isinstance(item, dict) for item in document):
        records = [_flattened(item) for item in document]
        header = tuple(dict.fromkeys(key for record in records for key in record))
        if len(header) > MOST_COLUMNS:
            raise source.error(
                f"its stops have {len(header):,} different fields; the limit is {MOST_COLUMNS:,}"
            )
        return [
            header,
            *([record.get(key, "" if record else "?") for key in header] for record in records),
        ]
    raise source.error("holds no list of stops, GeoJSON points, coords or matrix")


def _flattened(record: dict[str, Any]) -> dict[str, Any]:
    """``{"position": {"lat": 1}}`` gives ``{"lat": 1}``."""
    inner = {
        key: item
        for value in record.values()
        if isinstance(value, dict)
        for key, item in value.items()
    }
    return inner | {key: value for key, value in record.items() if not isinstance(value, dict)}


def _points(source: Source, document: dict[str, Any]) -> list[dict[str, Any]]:
    """GeoJSON's positions are longitude first."""
    system = json.dumps(document.get("crs") or "CRS84")
    if "CRS84" not in system and "4326" not in system:
        raise source.error(f"its crs is {system[:80]}; GeoJSON must be in longitude and latitude")
    features = document.get("features") if document["type"] == "FeatureCollection" else [document]
    records, places = [], {}
    for number, feature in enumerate(features if isinstance(features, list) else [], 1):
        try:
            geometry, properties = (
                feature.get("geometry", feature),
                dict(feature.get("properties") or {}),
            )
            kind, position = geometry["type"], geometry["coordinates"]
            if kind not in ("Point", "MultiPoint"):
                raise source.error(f"feature {number} is a {kind}; only points can be stops")
            keys = tuple(properties)
            # Copies of the position among the properties would only compete.
            if keys not in places:
                roles = {key: roles_in(source, [key], number) for key in keys}
                places[keys] = {key for key in keys if roles[key].keys() & {"lat", "lon", "x", "y"}}
            kept = {key: value for key, value in properties.items() if key not in places[keys]}
            records += [
                {"lat": at[1], "lon": at[0], **kept}
                for at in ([position] if kind == "Point" else position)
            ]
        except (AttributeError, LookupError, TypeError):
            raise source.error(f"feature {number} has no position") from None
    return records
