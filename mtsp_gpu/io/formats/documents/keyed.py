"""An object that holds places, matrices, a depot and a fleet side by side, under ordinary keys.

That is how the examples of OR-Tools keep their data.
"""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from mtsp_gpu.io.formats.conventions import without_unloading
from mtsp_gpu.io.formats.documents import arguments
from mtsp_gpu.io.formats.documents.keys import ROLES, plain, role_of, rule_of
from mtsp_gpu.io.formats.documents.parts import NO_PLACES, Parts, is_matrix
from mtsp_gpu.io.formats.documents.records import flattened, grid_of, is_table, with_ends_apart
from mtsp_gpu.io.formats.replies.matrices import guarded, matrix_reading
from mtsp_gpu.io.reading import Loads, Offer, Readers, Reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular import tables
from mtsp_gpu.io.tabular.amounts import unit_of_column
from mtsp_gpu.io.tabular.fleets import with_fleet
from mtsp_gpu.io.tabular.headings import roles_in
from mtsp_gpu.io.tabular.unused import is_rule
from mtsp_gpu.model.units import Quantity
from mtsp_gpu.problem import KEYWORDS

_AVAILABLE = re.compile("vehicle|truck|fleet|max")
"""Such a key counts the vehicles that are available, as in OR-Tools, and some may stay idle."""
_AS_THEY_STAND = {key for key in KEYWORDS if not rule_of(key)} - {"clock", "details"} | {
    "max_length"
}
"""The keywords that count unasked beside a list of stops."""


def recognises(source: Source) -> bool:
    document = source.document
    if arguments.is_problem(document):
        if document.get("window") is not None and not source.hints.all_rules:
            return True  # A release read such an object, and left its newer rules out.
        # Otherwise it is read here only if its other keys are known ones, and no typing slips.
        others = document.keys() - {*KEYWORDS, *arguments.LABELS}
        fitting = (
            role_of(key) or is_matrix(key, document[key]) or is_table(document[key])
            for key in others - {"salesman"}
        )
        return any(fitting)
    if isinstance(document, dict) and arguments.is_problem(document.get("problem")):
        return False
    parts = Parts(source)
    return bool(parts.lists or parts.matrices)


def readers(source: Source) -> Readers:
    parts = Parts(source)
    if not parts.lists:
        yield "", partial(_read, source, parts, None)
        return
    key = next(iter(parts.lists))
    stops = parts.lists.pop(key)
    depots = [place for value in parts.depots.values() for place in parts.places(value)]
    places = [_shaped_like(source, stops[0], place) for place in depots] + stops
    own_keywords = key in ("stops", "coords") or bool(depots)
    parts.rest |= {"depot": list(range(len(depots)))} if depots else {}
    for label, read in tables.readers(grid_of(source, places), matrix=False):
        yield label, partial(_read, source, parts, read, own_keywords=own_keywords)


def _read(
    source: Source,
    parts: Parts,
    places: Callable[[], Reading] | None,
    *,
    own_keywords: bool = False,
) -> Reading:
    """With ``own_keywords``, any of ``Problem``'s keywords may be a key."""
    reading, found, named = places() if places else Reading({}, ""), {}, {}
    unused, ignored, at_most = list(parts.lists), [], False
    rules: dict[str, str] = {}
    if parts.matrices:
        measured = matrix_reading(source, parts.matrices, "JSON")
        keywords, doubts = reading.keywords | measured.keywords, measured.doubts
        reading = reading._replace(keywords=keywords, understood=measured.understood, doubts=doubts)
    for key, value in parts.rest.items():
        role = key if own_keywords and key in _AS_THEY_STAND else role_of(key)
        if not role and (rule := rule_of(key)) and rule not in rules and value not in (None, []):
            rules[rule] = key
        elif role and role not in found and _suits(role, value, reading.rows):
            found[role], named[role] = value, unit_of_column(key, role)
            at_most |= role == "salesmen" and bool(_AVAILABLE.search(plain(key)))
        elif role != "names" and (role or _looks_like_a_rule(parts, key, value)):
            unused.append(key)
        else:
            ignored.append(key)
    details = {
        key: parts.rest[key] for key in ignored if _are_by_row(parts.rest[key], reading.rows)
    }
    if isinstance(own := parts.rest.get("details"), dict):
        details |= {key: texts for key, texts in own.items() if _are_by_row(texts, reading.rows)}
    if details:
        found["details"] = {**(reading.keywords.get("details") or {}), **details}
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
    offers = {
        rule: Offer(key, guarded(source, key, partial(_rule, parts, reading, rule, key)))
        for rule, key in rules.items()
    }
    reading = reading._replace(
        keywords=reading.keywords | found,
        on_request={**reading.on_request, **offers},
        shares_depots=reading.shares_depots or isinstance(found.get("depot"), list),
        unused=(*reading.unused, *unused),
        ignored=(*reading.ignored, *ignored),
        salesmen_at_most=at_most,
        units={**reading.units, **named},
    )
    for fleet in parts.fleets.values():
        reading = with_fleet(reading, grid_of(source, with_ends_apart(fleet)))
    return reading


def _rule(parts: Parts, reading: Reading, rule: str, key: str) -> dict[str, Any]:
    """The keywords for a rule that is asked for."""
    value, found = parts.rest[key], {}
    added = sum(len(parts.places(own)) for own in parts.depots.values())
    if rule in ("window", "prize") and added and isinstance(value, list):
        value = [None] * added * (len(value) + added == reading.rows) + value
    if rule == "pairs":
        if added and any(isinstance(own, int) for pair in value for own in pair):
            parts.source.warn(f"the numbers in {key} are taken to count its depots as rows")
        if reading.loads and all(isinstance(own, int) for pair in value for own in pair):
            found["demand"] = without_unloading(reading.loads.demand(), value)
    elif rule in ("window", "hours"):
        if len(parts.matrices) > 1 and not re.search("(?i)dur|time", reading.understood):
            parts.source.warn(f"{key} is measured against the matrix that is used, of distances")
        found = {"clock": parts.rest["clock"]} if "clock" in parts.rest else {}
    unit = (
        None if rule in ("pairs", "prize") or key.endswith("hours") else unit_of_column(key, rule)
    )
    return found | {rule: Quantity(value, unit) if unit else value}


def _looks_like_a_rule(parts: Parts, key: str, value: Any) -> bool:
    if NO_PLACES.search(key.lower()) or (isinstance(value, dict) and parts.places(value)):
        return True
    if isinstance(value, list):
        return is_rule(key, [str(item or "") for item in value], depots=[0])
    return is_rule(key, [str(value or "")])


def _are_by_row(value: Any, rows: int) -> bool:
    is_list = isinstance(value, list) and len(value) == rows
    return is_list and not any(isinstance(item, dict | list) for item in value)


def _suits(role: str, value: Any, rows: int) -> bool:
    """Whether the value has a shape that the keyword can take."""
    if role == "names":
        return isinstance(value, list) and len(value) == rows
    items = value if isinstance(value, list) else [value]
    return role not in ROLES or not any(isinstance(item, dict | list) for item in items)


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
    shared = {key: value for key, value in depot.items() if key in keys}
    return (
        shared
        | named
        | {keys[wanted[role]]: values[own[role]] for role in own.keys() & wanted.keys()}
    )
