"""Rules in a table's columns that count only on request, since a release left them out."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from mtsp_gpu.io.reading import Hints, Offer, Reading


class Proposal(NamedTuple):
    """Some columns that state a rule together."""

    keyword: str
    roles: Mapping[str, int]
    read: Callable[[], Mapping[str, Any]]
    left_out: Mapping[int, str] = MappingProxyType({})
    """Columns that belong to the rule and cannot count, each with what it is."""


def with_proposals(
    reading: Reading,
    proposals: Iterable[Proposal],
    header: Sequence[str],
    hints: Hints,
    chosen: Collection[str],
    owner: str = "",
) -> Reading:
    """The reading with an offer for each. Choosing one of a rule's columns asks for the rule."""
    offers, unused = dict(reading.on_request), list(reading.unused)
    for keyword, roles, read, left_out in proposals:
        title = owner + ", ".join(f"{role}={header[column]}" for role, column in roles.items())
        is_chosen = any(role in chosen for role in roles if role != "demand")
        offers[keyword] = Offer(title, read, is_chosen or hints.asks_for(keyword))
        unused += [f"{owner}{header[column]} ({what})" for column, what in left_out.items()]
    return reading._replace(on_request=offers, unused=tuple(unused))
