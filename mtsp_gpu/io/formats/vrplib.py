"""What vehicle routing adds to TSPLIB, as CVRPLIB, LKH-3, OPLib and PyVRP write it.

Each rule counts only if it is asked for.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mtsp_gpu.io.formats import conventions
from mtsp_gpu.io.formats.sections import File
from mtsp_gpu.io.reading import Loads, Offer, Reading
from mtsp_gpu.model import checks
from mtsp_gpu.model.fleet import one_or_each

_PAIRS = "PICKUP_AND_DELIVERY_SECTION"
_WITH_PAIRS = ("PDPTW", "PDTSP", "PDP")
"""In other types, that section's last two columns are amounts, or loading has an order."""


def with_rules(file: File, reading: Reading) -> Reading:
    """The reading with an offer for each of its unused keywords and sections that is a rule."""
    unused = list(reading.unused)

    def taken(*names: str) -> str | None:
        """The first of them that the file has, as a section or else as one value."""
        spellings = (own for name in names for own in (f"{name}_SECTION", name))
        found = next((own for own in spellings if own in unused), None)
        if found:
            unused.remove(found)
        return found

    offers, loads = {}, None
    for keyword, names, read in _RULES:
        if name := taken(*names):
            offers[keyword] = Offer(name, partial(_as_keyword, keyword, read, file, name))
    if demand := taken("DEMAND", "LINEHAUL"):
        capacity = taken("CAPACITY")
        loads = Loads(
            " and ".join(filter(None, (capacity, demand))),
            partial(_by_node, file, demand),
            partial(_by_vehicle, file, capacity) if capacity else None,
        )
    if file.word("TYPE") in _WITH_PAIRS and taken(_PAIRS):
        offers["pairs"] = Offer(_PAIRS, partial(_pairs, file, taken("CAPACITY")))
    keywords = reading.keywords
    if name := taken("VEHICLES_DEPOT"):
        if file.source.hints.asks_for("depot"):
            keywords = keywords | {"depot": _depots(file, name)}
        else:
            unused.append(f"{name} {conventions.WITH_ALL_RULES}")
    # In vehicle routing, VEHICLES is how many are available. In LKH's mTSP, all must go out.
    is_vehicle_routing = "VRP" in file.word("TYPE") or loads or "pairs" in offers
    return reading._replace(
        keywords=keywords,
        unused=tuple(unused),
        loads=loads,
        on_request=offers,
        salesmen_at_most=bool(is_vehicle_routing) and "VEHICLES" in file.values,
    )


def _as_keyword(keyword: str, read: Callable[[File, str], Any], file: File, name: str) -> Any:
    return {keyword: read(file, name)}


def _by_node(file: File, name: str) -> Any:
    return file.by_node(name, file.size(), (1,))[:, 0]


def _lists_by_vehicle(file: File, name: str) -> list[list[float]]:
    """A section with a line per vehicle: its number from 1, and then its values."""
    values = iter(file.numbers(name).tolist())
    lines = [[next(values) for _ in line.split()] for _, line in file.sections[name]]
    count = len(lines)
    if "VEHICLES" in file.values:
        count = file.integer("VEHICLES", checks.MOST_SALESMEN)
    if not lines or sorted(line[0] for line in lines) != list(range(1, count + 1)):
        raise file.source.error(f"{name} needs a line for each vehicle, from 1 to {count}")
    return [line[1:] for line in sorted(lines)]


def _by_vehicle(file: File, name: str) -> Any:
    if name in file.values:
        return file.amount(name)
    lists = _lists_by_vehicle(file, name)
    if any(len(own) != 1 for own in lists):
        raise file.source.error(f"{name} needs a vehicle's number and one value on each line")
    return one_or_each([own[0] for own in lists])


def _windows(file: File, name: str) -> Any:
    for limit in file.names_among("VEHICLES_MAX_DURATION"):
        conventions.warn_of_waiting(file.source, limit)
    return file.by_node(name, file.size(), (2,))


def _prizes(file: File, name: str) -> Any:
    """Under PRIZE_SECTION, a stop with no prize has to be served."""
    prizes = _by_node(file, name)
    return np.where(prizes == 0, np.inf, prizes) if name == "PRIZE_SECTION" else prizes


def _depots(file: File, name: str) -> list[int]:
    nodes = np.ravel(_by_vehicle(file, name)).tolist()
    return file.rows_of(name, nodes)


def _allowed(file: File, name: str) -> Any:
    lists = _lists_by_vehicle(file, name)
    allowed = np.zeros((len(lists), file.size()), bool)
    for vehicle, nodes in enumerate(lists):
        allowed[vehicle, file.rows_of(name, nodes)] = True
    return allowed


def _reloads(file: File, name: str) -> Any:
    """A vehicle reloads at its own depot, and that takes the depot's service time."""
    lists = [file.rows_of(name, nodes) for nodes in _lists_by_vehicle(file, name)]
    depots = file.depots() or [0]
    for section in file.names_among("VEHICLES_DEPOT"):
        depots = _depots(file, section)
    homes = np.resize(depots, len(lists)).tolist()
    if any(set(rows) - {home} for rows, home in zip(lists, homes, strict=True)):
        file.source.warn(f"a vehicle reloads only at its own depot, though {name} has others")
    service = np.zeros(file.size())
    if "SERVICE_TIME_SECTION" in file.sections:
        service = _by_node(file, "SERVICE_TIME_SECTION")
    return one_or_each(
        [service[home] if home in rows else None for rows, home in zip(lists, homes, strict=True)]
    )


def _pairs(file: File, capacity: str | None) -> dict[str, Any]:
    """Each node has a demand, a window, a service time, its pickup and its delivery."""
    table = file.by_node(_PAIRS, file.size(), (6,))
    pairs = conventions.pairs_of_siblings(file.source, file.rows, table[:, 4:])
    found: dict[str, Any] = {"pairs": pairs}
    if table[:, 2].any():
        found["window"] = table[:, 1:3]
    if table[:, 3].any():
        found["service"] = table[:, 3]
    if capacity:
        found["capacity"] = _by_vehicle(file, capacity)
        found["demand"] = conventions.without_unloading(table[:, 0], pairs)
    return found


_RULES: tuple[tuple[str, tuple[str, ...], Callable[[File, str], Any]], ...] = (
    ("window", ("TIME_WINDOW",), _windows),
    ("prize", ("PRIZE", "NODE_SCORE"), _prizes),
    ("max_length", ("VEHICLES_MAX_DURATION", "COST_LIMIT"), _by_vehicle),
    ("max_distance", ("VEHICLES_MAX_DISTANCE",), _by_vehicle),
    ("fixed_cost", ("VEHICLES_FIXED_COST",), _by_vehicle),
    ("reload", ("VEHICLES_RELOAD_DEPOT",), _reloads),
    ("allowed", ("VEHICLES_ALLOWED_CLIENTS",), _allowed),
)
"""Each keyword of ``Problem``, the file's names for it without ``_SECTION``, and how it is read."""
