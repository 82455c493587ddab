"""Settle those parts of a file whose meaning depends on who the salesmen are."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

from mtsp_gpu.io.positions import SharedPositions
from mtsp_gpu.io.reading import Origin, Reading
from mtsp_gpu.model.checks import MOST_SALESMEN
from mtsp_gpu.model.fleet import listed
from mtsp_gpu.problem import PER_SALESMAN
from mtsp_gpu.rules.windows.spans import HOURS


def fit_to_salesmen(
    origin: Origin, reading: Reading, overrides: Mapping[str, Any], keywords: dict[str, Any]
) -> None:
    """Change ``keywords``, which are the reading's with the user's ``overrides`` in their place."""
    if reading.salesmen_at_most and "salesmen" not in overrides:
        keywords.setdefault("min_stops", 0)
    salesmen = _count(keywords)
    if salesmen is None:
        return
    depots, ends = keywords.get("depot"), list(reading.marked_ends)
    shared = reading.shares_depots and "depot" not in overrides and isinstance(depots, list)
    shared |= isinstance(overrides.get("depot"), SharedPositions)
    if shared and depots and 1 < len(depots) < salesmen:
        keywords["depot"] = _in_turn(depots, salesmen)
        if "salesmen" in overrides:
            origin.warn(_dealt(salesmen, len(depots), "depots", "a depot"))
    if "end" not in overrides and 1 < len(ends) <= salesmen and keywords.get("end") == ends:
        keywords["end"] = _in_turn(ends, salesmen)
        origin.warn(_dealt(salesmen, len(ends), "ends", "an end"))
    if isinstance(overrides.get("end"), SharedPositions) and 1 < len(keywords["end"]) < salesmen:
        origin.warn(_dealt(salesmen, len(keywords["end"]), "ends", "an end"))
        keywords["end"] = _in_turn(keywords["end"], salesmen)
    if reading.pins and "allowed" not in overrides:
        _check_allowed(origin, reading.pins.heading, keywords, salesmen)


def _count(keywords: dict[str, Any]) -> int | None:
    """How many salesmen there will be. None if the number is one that ``Problem`` refuses."""
    count = keywords.get("salesmen")
    if count is None:
        sizes = (len(listed(keywords.get(own)) or [0]) for own in (*PER_SALESMAN, "salesman_names"))
        return max(*sizes, HOURS.salesmen_in(keywords.get("hours")))
    return int(count) if isinstance(count, Integral) and int(count) <= MOST_SALESMEN else None


def _in_turn(rows: list[int], salesmen: int) -> list[int]:
    return [rows[salesman % len(rows)] for salesman in range(salesmen)]


def _dealt(salesmen: int, places: int, plural: str, one: str) -> str:
    return (
        f"the {salesmen} salesmen are dealt in turn to its {places} {plural}; "
        f"to choose, give {one} for each"
    )


def _check_allowed(origin: Origin, heading: str, keywords: dict[str, Any], salesmen: int) -> None:
    """Leave out a column that was taken for ``allowed`` by its heading, and means something else.

    If the salesmen have names and the column uses some of them, an unknown one is a typing slip,
    which ``Problem`` reports.
    """
    names = {str(name).casefold() for name in listed(keywords.get("salesman_names")) or ()}
    entries = {str(entry) for own in (keywords.get("allowed") or {}).values() for entry in own}
    unknown = sorted(
        entry
        for entry in entries
        if entry.casefold() not in names
        and not (entry.isdecimal() and len(entry) < 9 and int(entry) < salesmen)
    )
    if unknown and (not names or len(unknown) == len(entries)):
        del keywords["allowed"]
        origin.warn(
            f"column {heading} is not used, so the routes will ignore it: {unknown[0][:40]!r} is "
            f"not a salesman's name, or a number from 0 to {salesmen - 1}"
        )
