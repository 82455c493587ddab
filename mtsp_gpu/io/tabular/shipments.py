"""Pairs among a table's rows: a shared key or the other row's name, and which comes first."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from mtsp_gpu.io.tabular import cells, headings, numbers
from mtsp_gpu.io.tabular.amounts import amounts_in
from mtsp_gpu.io.tabular.grid import Grid
from mtsp_gpu.io.tabular.proposals import Proposal
from mtsp_gpu.io.tabular.unused import cancel_out
from mtsp_gpu.model.units import Quantity

_PICKUP = (
    "pickup pick p pu collect collection load loading origin source from abholung coleta recogida "
    "collecte ritiro ophalen"
)
_DELIVERY = (
    "delivery deliver d do del drop dropoff unload unloading destination dest to lieferung "
    "zustellung entrega livraison consegna afleveren"
)
_SIGNS = dict.fromkeys(_PICKUP.split(), 1) | dict.fromkeys(_DELIVERY.split(), -1)
_KEYS = {"pair", "paired", "partner", "sibling", "shipment", "request", "order", "job"}
_NAMES_THE_FIRST = {"pickup", "after", "predecessor", "predecessors", "follows", "prev", "previous"}
_NAMES_THE_SECOND = {"delivery", "deliver", "dropoff", "before", "successor", "precedes", "next"}
_NO_KEY = ("", "-", "-1", "none", "n/a", "[]")


def shipments_in(
    body: Grid,
    header: Sequence[str],
    free: Collection[int],
    roles: Mapping[str, int],
    labels: Sequence[Sequence[str]],
) -> Proposal | None:
    """``labels`` are the rows' names and ids, by which one row may refer to another."""
    stated = body.source.hints.columns
    found = {role: roles[role] for role in ("pair", "kind") if role in roles}
    kinds = [c for c in free if "kind" not in stated and _are_kinds(cells.sample(body, c))]
    amounts = [roles["demand"]] if "demand" in roles else () if "demand" in stated else free
    signed = [c for c in amounts if _are_signed(body, c, is_sure="demand" in roles)]
    found |= {role: own[0] for role, own in (("kind", kinds), ("demand", signed)) if own}
    others = [column for column in free if column not in found.values()]
    keys = [] if "pair" in stated else _keys(body, header, others, labels, is_signed=bool(found))
    if "pair" not in found and not keys:
        if "kind" in roles:
            raise body.source.error("pairs need a key that both rows share; give it as pair")
        return None
    found = {"pair": found.get("pair", keys[0] if keys else 0)} | found
    if partners := [column for column in keys[1:] if _direction(header[column])]:
        found["partner"] = partners[0]
    return Proposal("pairs", found, partial(_read, body, header, found, labels))


def _sign(cell: str) -> int:
    return _SIGNS.get("".join(headings.words(cell)), 0)


def _are_kinds(sample: list[str]) -> bool:
    signs = Counter(map(_sign, sample)) if len(set(sample)) < 9 else Counter[int]()
    return bool(signs[1] and signs[-1]) and signs[0] <= len(sample) / 2


def _are_signed(body: Grid, column: int, *, is_sure: bool) -> bool:
    if not (is_sure or all(map(numbers.is_number, cells.sample(body, column)))):
        return False
    filled = list(filter(None, body.column(column)))
    has_negatives = any(own.startswith(("-", "\u2212")) for own in filled)
    return has_negatives and (is_sure or cancel_out(filled))


def _direction(title: str) -> int:
    """1 if a row comes before the one that its cell names, -1 if after it, and 0 if unsaid."""
    words = set(headings.words(title))
    return bool(words & _NAMES_THE_SECOND) - bool(words & _NAMES_THE_FIRST)


def _keys(
    body: Grid,
    header: Sequence[str],
    free: Sequence[int],
    labels: Sequence[Sequence[str]],
    *,
    is_signed: bool,
) -> list[int]:
    """The columns that tie rows together, the likeliest first."""
    found = []
    for column in free:
        words = set(headings.words(header[column]))
        if not (is_signed or "pair" in words or _direction(header[column])):
            continue
        own = body.column(column)
        in_twos = _are_in_twos(counts := _counted(own))
        is_named = bool(words & _KEYS)
        if (_direction(header[column]) or (is_named and not in_twos)) and _references(own, labels):
            found.append((0, column))
        elif in_twos and is_named and (is_signed or "pair" in words):
            found.append((1, column))
        elif is_signed and len(counts) > 1 and set(counts.values()) == {2}:
            found.append((2 + all(map(numbers.is_number, counts)), column))
        elif is_signed and is_named and set(counts.values()) == {1, 2}:  # Most are from the depot.
            found.append((4, column))
    return [column for _, column in sorted(found)]


def _counted(keys: list[str]) -> Counter[str]:
    return Counter(key for key in keys if key.casefold() not in (*_NO_KEY, "0"))


def _are_in_twos(counts: Counter[str]) -> bool:
    return 2 * sum(count > 1 for count in counts.values()) >= len(counts) > 0


def _references(column: list[str], labels: Sequence[Sequence[str]]) -> list[tuple[int, int]]:
    """Each row with another that its cell names. If a cell names none, that is its own row.

    Nothing unless most cells name another, so that a typing slip does not drop the rule.
    """
    for own in labels:
        rows = {label: row for row, label in enumerate(own)}
        found = [
            (row, rows.get(cell if cell in rows else item, row))
            for row, cell in enumerate(column)
            if cell.casefold() not in _NO_KEY and not (cell in ("0", "0.0") and not rows.get("0"))
            for item in ([cell] if cell in rows else cells.items(cell))
        ]
        if found and 2 * sum(row != other for row, other in found) >= len(found):
            return found
    return []


def _read(
    body: Grid, header: Sequence[str], roles: Mapping[str, int], labels: Sequence[Sequence[str]]
) -> dict[str, Any]:
    found: dict[str, Any] = {}
    signs, title = None, header[roles["pair"]]
    if "demand" in roles:
        heading = header[roles["demand"]]
        texts, factors, unit = amounts_in(body, body.column(roles["demand"]), heading, "demand")
        values = body.numbers(texts, [heading])[:, 0] * factors
        found["demand"], signs = Quantity(abs(values), unit), np.sign(values).tolist()
    if "kind" in roles:
        signs = list(map(_sign, body.column(roles["kind"])))
    keys = body.column(roles["pair"])
    if (_are_in_twos(_counted(keys)) and not _direction(title)) or not _references(keys, labels):
        return found | {"pairs": _by_key(body, title, keys, signs)}
    pairs = []
    for column in (roles[role] for role in ("pair", "partner") if role in roles):
        for row, other in _references(body.column(column), labels):
            if row == other:
                cell = body.column(column)[row][:40]
                raise body.source.error(
                    f"{cell!r} names no other row", body.lines[row], header[column]
                )
            direction = signs[row] if signs and signs[row] else _direction(header[column])
            if not direction:
                raise body.source.error(
                    "it is not clear which of the two rows comes first; head the column before or "
                    "after, or give the column that says pickup and delivery as kind",
                    body.lines[row],
                    header[column],
                )
            pairs.append((row, other) if direction > 0 else (other, row))
    return found | {"pairs": pairs}


def _by_key(
    body: Grid, title: str, keys: list[str], signs: Sequence[float] | None
) -> list[tuple[int, int]]:
    """Each of a key's pickups comes before each of its deliveries."""
    members = defaultdict(list)
    for row, key in enumerate(keys):
        if key.casefold() not in _NO_KEY:
            members[key].append(row)
    for zero in members.keys() & {"0", "0.0"}:  # Unless two stops share it, it stands for no key.
        members[zero] = [row for row in members[zero] if (signs[row] if signs else row)]
        if len(members[zero]) != 2:
            del members[zero]
    if signs is None:
        body.source.warn(
            f"rows with the same {title} are taken to be served in the order in which they are "
            "listed; if a column says pickup and delivery, give it as kind"
        )
        return [pair for rows in members.values() for pair in pairwise(rows)]
    pairs = []
    for key, rows in members.items():
        firsts, seconds = ([row for row in rows if signs[row] == sign] for sign in (1, -1))
        if len(rows) == 1 and not firsts:  # It is delivered from the depot.
            continue
        if not (firsts and seconds) or len(firsts + seconds) < len(rows):
            raise body.source.error(
                f"{key[:40]!r} needs a pickup and a delivery, and nothing else; it has "
                f"{len(firsts)} and {len(seconds)} on {len(rows)} rows",
                body.lines[rows[0]],
                title,
            )
        if len(seconds) > 1:
            body.source.warn(
                f"{title} {key[:40]!r} has several deliveries, and against a capacity each counts "
                "as the whole of its pickup"
            )
        pairs += [(first, second) for first in firsts for second in seconds]
    return pairs
