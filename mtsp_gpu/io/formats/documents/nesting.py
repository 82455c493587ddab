"""Bring the parts of a problem to the top of a JSON document that keeps them deeper down."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from mtsp_gpu.io.formats.documents.keys import names_a_fleet
from mtsp_gpu.io.formats.documents.records import is_located, is_table, lifted, with_ends_apart
from mtsp_gpu.io.reading import Origin

_DEEPEST = 6


def holds_places(origin: Origin, value: Any) -> bool:
    """Whether it is a list of positions, or of records with a position each."""
    if not is_table(value):
        return False
    first = value[0]
    if isinstance(first, dict):
        return is_located(origin, lifted(origin, [first])[0])
    return len(first) in (2, 3) and all(isinstance(own, int | float) for own in first)


def is_object_of_places(origin: Origin, value: Any) -> bool:
    """Whether it maps names to records with a position each."""
    items = list(value.values()) if isinstance(value, dict) else []
    are_records = len(items) > 1 and all(isinstance(own, dict) for own in items)
    return are_records and all(holds_places(origin, [own]) for own in items[:20])


def opened(
    origin: Origin, document: dict[str, Any], is_part: Callable[[str, Any], bool]
) -> dict[str, Any]:
    """The document with the entries of each object that has a part in it, in place of that object.

    A key that would come twice keeps its path, as in ``tuesday.stops``.
    """

    def entries(value: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
        for key, own in value.items():
            inner = own[0] if is_table(own) and len(own) == 1 else own
            inside = []
            if isinstance(inner, dict) and len(path) < _DEEPEST:
                inside = list(entries(inner, (*path, key)))
            if any(is_part(names[-1], each) for names, each in inside):
                yield from inside
            elif is_object_of_places(origin, own):
                yield (*path, key), [{"name": name, **each} for name, each in own.items()]
            else:
                yield (*path, key), own

    found = dict(entries(document, ()))
    counts = Counter(path[-1] for path in found)
    return {
        path[-1] if counts[path[-1]] == 1 else ".".join(path): _with_plain_records(
            origin, with_ends_apart(value) if names_a_fleet(path[-1]) else value
        )
        for path, value in found.items()
    }


def _with_plain_records(origin: Origin, value: Any) -> Any:
    if isinstance(value, dict):
        return _with_plain_records(origin, [value])[0]
    are_records = is_table(value) and all(isinstance(own, dict) for own in value)
    return lifted(origin, list(map(_with_points, value))) if are_records else value


def _with_points(record: dict[str, Any], depth: int = 3) -> dict[str, Any]:
    """The record with each GeoJSON point in it as a longitude and a latitude."""
    if record.get("type") == "Point" and isinstance(position := record.get("coordinates"), list):
        return dict(zip(("lon", "lat"), position, strict=False))
    return {
        key: _with_points(own, depth - 1) if isinstance(own, dict) and depth else own
        for key, own in record.items()
    }
