"""A NumPy archive whose arrays are the parts of its instances: ``locs``, ``depot``, ``demand``.

That is how data sets for learned routing are kept. With a first axis that counts the instances,
an array has an entry for each; otherwise all share it.
"""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mtsp_gpu.io.formats.documents.keys import role_of, rule_of
from mtsp_gpu.io.reading import Loads, Offer, Readers, Reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular.headings import sounds_like_a_rule
from mtsp_gpu.model import units

_PLACES = re.compile(
    r"(\w+_)?(locs?|locations?|coords?|coordinates|nodes?|points|cities|customers?|clients?|stops|xy"
    r"|pos|positions)(_xy)?",
    re.IGNORECASE,
)
_MATRIX = re.compile(r"\w*matri\w*|dists?|distances?|durations?", re.IGNORECASE)
_USED = ("coords", "matrix", "places", "depot", "salesmen", "demand", "capacity")
_BLANKS = {"window": np.nan, "prize": 0, "service": 0}
"""The rules that have an entry for each row, and that of a depot which has none."""
_ON_REQUEST = (
    *_BLANKS, "speed", "hours", "pairs", "reload", "max_length", "max_distance", "fixed_cost",
    "closed",
)  # fmt: skip


def readers(
    source: Source, arrays: dict[str, Any], read_array: Callable[[Source, Any], Reading]
) -> Readers | None:
    """The archive's instances. None if each of its arrays is an instance, or a stack of them."""
    axes = max((own.ndim for own in arrays.values()), default=0)
    roles = {name: _role(name, has_all_axes=own.ndim == axes) for name, own in arrays.items()}
    tables = [name for name, own in arrays.items() if own.ndim > 1]
    named = [name for name in tables if roles[name] in ("coords", "matrix")]
    main = named or [name for name in tables if not (roles[name] or rule_of(name))]
    if len(arrays) < 2 or not main:
        return None
    first = arrays[main[0]]
    # Instances may be called "base" or "home" too, but a depot has fewer rows than the stops.
    has_parts = any(
        (roles[name] or rule_of(name))
        and name not in main
        and (own.ndim < first.ndim or own.shape[-2] < first.shape[-2])
        for name, own in arrays.items()
    )
    if len({roles[name] for name in main}) < len(main):
        if has_parts:
            raise source.error(f"cannot tell whether {main[0]} or {main[1]} holds the places")
        return None
    could_be_instances = all(_is_instance(name, own, first.ndim) for name, own in arrays.items())
    if could_be_instances and not has_parts and len(main) == 1:
        return None
    roles[main[0]] = roles[main[0]] or "places"

    def read(number: int | None) -> Reading:
        entries = {
            name: own[number] if number is not None and own.shape[:1] == first.shape[:1] else own
            for name, own in arrays.items()
        }
        return _instance(source, entries, roles, read_array(source, entries[main[0]]))

    if first.ndim != 3:
        return iter([("", partial(read, None))])
    return ((str(number), partial(read, number)) for number in range(len(first)))


def _role(name: str, *, has_all_axes: bool) -> str | None:
    if "depot" in name.lower() and role_of(re.sub("_(xy|locs?|coords?)$", "", name)) == "depot":
        return "depot"
    if _PLACES.fullmatch(name):
        return None if re.match("(num|n)_", name) else "coords"
    if _MATRIX.fullmatch(name):
        return "matrix" if has_all_axes else "service" if name.startswith("dur") else None
    return role_of(re.sub("^node_|_linehaul$", "", name))


def _is_instance(name: str, array: Any, axes: int) -> bool:
    """Whether it has the shape of coordinates or of a matrix, and is not named like a rule."""
    fits = array.ndim == axes and array.shape[-1] in (2, 3, array.shape[-2])
    return fits and not sounds_like_a_rule(name)


def _instance(
    source: Source, entries: dict[str, Any], roles: dict[str, str | None], guessed: Reading
) -> Reading:
    """``guessed`` is the main array as its shape alone would have it read."""
    used = {role: name for name, role in reversed(roles.items()) if role in _USED}
    parts = {role: entries[name] for role, name in used.items()}
    keywords: dict[str, Any] = {role: parts[role] for role in ("coords", "matrix") if role in parts}
    keywords, added = keywords or dict(guessed.keywords), 0
    if "depot" in parts:
        depot, coords = parts["depot"], keywords.get("coords", np.empty(0))
        if depot.dtype.kind in "iu" and (depot.size == 1 or "matrix" in keywords):
            keywords["depot"] = depot.ravel().tolist()
        elif "matrix" not in keywords and depot.ndim < 3 and depot.shape[-1:] == coords.shape[1:]:
            keywords["coords"] = np.vstack([depot, coords])
            added = len(keywords["coords"]) - len(coords)
            keywords["depot"] = list(range(added))
        else:
            raise source.error(f"{used['depot']} holds neither rows nor positions like the stops'")
    if "salesmen" in parts:
        keywords["salesmen"] = parts["salesmen"].squeeze().tolist()
    columns = ", ".join(f"{role}={name}" for role, name in reversed(used.items()))
    reading, loads = Reading(keywords, f"arrays {columns}", shares_depots=True), None

    def by_row(array: Any, blank: float) -> Any:
        """With an entry for each depot among the first rows, unless it has them."""
        array = array[:, 0] if array.shape[1:] == (1,) else array
        depots = added if "depot" in parts else 1
        missing = depots * (array.shape[:1] == (reading.rows - depots,))
        return np.insert(array.astype(float), [0] * missing, blank, axis=0) if missing else array

    if "demand" in parts:
        demand = by_row(parts["demand"].ravel(), 0)
        capacity = parts["capacity"].squeeze().tolist if "capacity" in parts else None
        loads = Loads(used["demand"], lambda: demand, capacity)
        reading = reading._replace(units={"demand": units.load_unit_in(used["demand"])})
    else:
        used.pop("capacity", None)
    offers: dict[str, Offer] = {}
    for name, array in entries.items():
        rule = "closed" if name == "open_route" else rule_of(name) or roles[name]
        if rule in _ON_REQUEST and rule not in offers and "penalt" not in name:
            value = by_row(array, _BLANKS[rule]) if rule in _BLANKS else array.squeeze()
            offers[rule], used[rule] = Offer(name, partial(_keyword, rule, value)), name
    # An array of zeros, such as that of the backhauls where there are none, holds no rule.
    unused = [name for name, own in entries.items() if name not in used.values() and own.any()]
    return reading._replace(loads=loads, on_request=offers, unused=tuple(unused))


def _keyword(rule: str, value: Any) -> dict[str, Any]:
    if rule == "closed":
        return {"closed": not value.any()}
    if rule == "pairs":
        return {"pairs": value.reshape(-1, 2) if value.size % 2 == 0 else value}
    if rule in ("window", "hours"):
        return {rule: value}
    return {rule: value.item() if value.size == 1 else value if rule in _BLANKS else value.tolist()}
