"""An object that holds places, matrices, a depot and a fleet side by side, under ordinary keys.

That is how the examples of OR-Tools keep their data.
"""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from mtsp_gpu.io.formats.documents import arguments
from mtsp_gpu.io.formats.documents.records import flattened, grid_of, is_table
from mtsp_gpu.io.formats.replies.matrices import matrix_reading
from mtsp_gpu.io.reading import ON_REQUEST, Loads, Readers, Reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular import headings, tables
from mtsp_gpu.io.tabular.amounts import unit_of_column
from mtsp_gpu.io.tabular.fleets import with_fleet
from mtsp_gpu.io.tabular.headings import has_places, roles_in
from mtsp_gpu.io.tabular.unused import is_rule
from mtsp_gpu.model import units
from mtsp_gpu.problem import KEYWORDS

_FLEET = "(vehicles?|salesm[ae]n|drivers?|agents?|robots?|drones?|trucks?|fleet)"
_KEYS = {
    "salesmen": f"(n|num|numberof|noof|nb|max)?{_FLEET}(count|size|number|num)?|m",
    "depot": "(depot|warehouse|home|base|hub|start|origin)s?"
    "(locations?|positions?|index|indices|idx|node|id)?",
    "end": "ends?(locations?|index|indices|idx|nodes?)?",
    "demand": "demands?",
    "capacity": f"{_FLEET}?(max)?capacit(y|ies)",
    "service": "service(times?|durations?)?",
    "speed": f"{_FLEET}?speeds?",
    "names": "(location|city|stop|place|node)?(names|labels)|addresses|cities|locations|places",
}
_AVAILABLE = re.compile("vehicle|truck|fleet|max")
"""Such a key counts the vehicles that are available, as in OR-Tools, and some may stay idle."""
_MATRIX = re.compile("matri|dist|dur|time|cost|travel|weights")
_NO_PLACES = re.compile("window|pickup|deliver|break|preced|route|edges")


def _plain(key: str) -> str:
    """The key's words run together in lower case, without its unit."""
    return "".join(word for word in headings.words(key) if len(word) < 2 or not units.unit_in(word))


def role_of(key: str) -> str | None:
    """The keyword of ``Problem`` that a key stands for."""
    return next((role for role, keys in _KEYS.items() if re.fullmatch(keys, _plain(key))), None)


def _is_matrix(key: str, value: Any) -> bool:
    if not is_table(value) or not all(isinstance(row, list) for row in value):
        return False
    square = all(len(row) == len(value) for row in value) and not _NO_PLACES.search(key.lower())
    return (
        square and (len(value) > 3 or bool(_MATRIX.search(key.lower())))
    ) or "matri" in key.lower()


class _Parts:
    """The document's entries, sorted into matrices, depots, fleets, lists of stops and the rest."""

    def __init__(self, source: Source) -> None:
        document = source.document if isinstance(source.document, dict) else {}
        if len(document) == 1 and isinstance(inner := next(iter(document.values())), dict):
            document = inner if any(map(is_table, inner.values())) else document
        self.rest = dict(document)
        self.matrices = self._taken(_is_matrix)
        self.depots = self._taken(
            lambda key, value: role_of(key) == "depot" and _places(source, value)
        )
        self.fleets = self._taken(lambda key, value: role_of(key) == "salesmen" and is_table(value))
        self.lists = self._taken(
            lambda key, value: (
                is_table(value) and (key == "deliveries" or not _NO_PLACES.search(key.lower()))
            )
        )
        if len(self.lists) != 1 and not self.matrices:
            self.lists = {}

    def _taken(self, test: Callable[[str, Any], Any]) -> dict[str, Any]:
        return {key: self.rest.pop(key) for key, own in list(self.rest.items()) if test(key, own)}


def recognises(source: Source) -> bool:
    document = source.document
    if arguments.is_problem(document):
        # It is read here only if its other keys are known ones. Else they are typing slips.
        others = document.keys() - {*KEYWORDS, *arguments.LABELS}
        fitting = (
            role_of(key) or _is_matrix(key, document[key]) or is_table(document[key])
            for key in others - {"salesman"}
        )
        return any(fitting)
    if isinstance(document, dict) and arguments.is_problem(document.get("problem")):
        return False
    parts = _Parts(source)
    return bool(parts.lists or parts.matrices)


def readers(source: Source) -> Readers:
    parts = _Parts(source)
    if not parts.lists:
        yield "", partial(_read, source, parts, None)
        return
    key = next(iter(parts.lists))
    stops = parts.lists.pop(key)
    depots = [place for value in parts.depots.values() for place in _places(source, value)]
    places = [_shaped_like(source, stops[0], place) for place in depots] + stops
    own_keywords = key in ("stops", "coords") or bool(depots)
    parts.rest |= {"depot": list(range(len(depots)))} if depots else {}
    for label, read in tables.readers(grid_of(source, places), matrix=False):
        yield label, partial(_read, source, parts, read, own_keywords=own_keywords)


def _read(
    source: Source,
    parts: _Parts,
    places: Callable[[], Reading] | None,
    *,
    own_keywords: bool = False,
) -> Reading:
    """With ``own_keywords``, any of ``Problem``'s keywords may be a key."""
    reading, found, named = places() if places else Reading({}, ""), {}, {}
    unused, ignored, at_most = list(parts.lists), [], False
    if parts.matrices:
        measured = matrix_reading(source, parts.matrices, "JSON")
        keywords, doubts = reading.keywords | measured.keywords, measured.doubts
        reading = reading._replace(keywords=keywords, understood=measured.understood, doubts=doubts)
    for key, value in parts.rest.items():
        role = key if key in (KEYWORDS if own_keywords else ON_REQUEST) else role_of(key)
        if role and role not in found and _suits(role, value, reading.rows):
            found[role], named[role] = value, unit_of_column(key, role)
            at_most |= role == "salesmen" and bool(_AVAILABLE.search(_plain(key)))
        elif role != "names" and (role or _looks_like_a_rule(source, key, value)):
            unused.append(key)
        else:
            ignored.append(key)
    if isinstance(found.get("capacity"), list):
        at_most |= "salesmen" not in found and "capacity" not in parts.rest
        found.setdefault("salesmen", len(found["capacity"]))
        found["capacity"] = (
            found["capacity"][0] if len(set(found["capacity"])) == 1 else found["capacity"]
        )
    if (demand := found.pop("demand", None)) is not None:
        reading = reading._replace(loads=Loads("the demands", lambda: demand))
    elif "capacity" in found and reading.loads is None:
        unused.append(f"the capacity of {found.pop('capacity')}, as there are no demands")
    on_request = {name: found.pop(name) for name in ON_REQUEST if name in found}
    reading = reading._replace(
        keywords=reading.keywords | found,
        on_request={**reading.on_request, **on_request},
        shares_depots=reading.shares_depots or isinstance(found.get("depot"), list),
        unused=(*reading.unused, *unused),
        ignored=(*reading.ignored, *ignored),
        salesmen_at_most=at_most,
        units={**reading.units, **named},
    )
    for fleet in parts.fleets.values():
        reading = with_fleet(reading, grid_of(source, fleet))
    return reading


def _looks_like_a_rule(source: Source, key: str, value: Any) -> bool:
    if _NO_PLACES.search(key.lower()) or (isinstance(value, dict) and _places(source, value)):
        return True
    if isinstance(value, list):
        return is_rule(key, [str(item or "") for item in value], depots=[0])
    return is_rule(key, [str(value or "")])


def _suits(role: str, value: Any, rows: int) -> bool:
    """Whether the value has a shape that the keyword can take."""
    if role == "names":
        return isinstance(value, list) and len(value) == rows
    items = value if isinstance(value, list) else [value]
    return role not in _KEYS or not any(isinstance(item, dict | list) for item in items)


def _places(source: Source, value: Any) -> list[Any]:
    """The value as a list of places, or nothing if it is not one.

    A flat list of whole numbers is taken to be rows, not a position.
    """
    items = value if is_table(value) else [value]
    first = items[0]
    if isinstance(first, dict):
        return items if has_places(roles_in(source, list(flattened(first)), 1)) else []
    is_position = isinstance(first, list) and len(first) in (2, 3)
    return items if is_position and (items is value or float in map(type, first)) else []


def _shaped_like(source: Source, stop: Any, depot: Any) -> Any:
    """The depot with the stops' own keys for its position and name."""
    if isinstance(stop, dict) != isinstance(depot, dict):
        raise source.error("gives its depot in another form than its stops; give both alike")
    if not isinstance(stop, dict):
        return depot
    keys, depot = list(flattened(stop)), flattened(depot)
    wanted, values = roles_in(source, keys, 1), list(depot.values())
    own = roles_in(source, list(depot), 1)
    named = {keys[wanted["name"]]: "depot"} if "name" in wanted else {}
    return named | {keys[wanted[role]]: values[own[role]] for role in own.keys() & wanted.keys()}
