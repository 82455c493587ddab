"""Sort a JSON object's entries into matrices, depots, fleets, lists of stops and the rest."""

import re
from collections.abc import Callable
from typing import Any

from mtsp_gpu.io.formats.documents import nesting
from mtsp_gpu.io.formats.documents.keys import names_a_fleet, names_stops, role_of, rule_of
from mtsp_gpu.io.formats.documents.records import flattened, is_located, is_table
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular import numbers
from mtsp_gpu.io.tabular.headings import has_places, roles_in

_MATRIX = re.compile("matri|dist|dur|time|cost|travel|weights")
NO_PLACES = re.compile("window|pickup|deliver|break|preced|route|edges")


def is_matrix(key: str, value: Any) -> bool:
    if not is_table(value) or not all(isinstance(row, list) for row in value):
        return False
    square = all(len(row) == len(value) for row in value) and not NO_PLACES.search(key.lower())
    return (
        square and (len(value) > 3 or bool(_MATRIX.search(key.lower())))
    ) or "matri" in key.lower()


def _could_be_stops(key: str, value: Any) -> bool:
    is_named_so = key == "deliveries" or not (NO_PLACES.search(key.lower()) or rule_of(key))
    return is_table(value) and is_named_so


class Parts:
    """The parts are sought at the top of the document and, if they are not there, inside it."""

    lists: dict[str, Any]
    """The tables that could be the stops, which are the first."""

    def __init__(self, source: Source) -> None:
        self.source = source
        document = source.document if isinstance(source.document, dict) else {}
        top = document
        if len(document) == 1 and isinstance(inner := next(iter(document.values())), dict):
            top = inner if any(map(is_table, inner.values())) else document
        self._sort(top, is_opened=False)
        if self.matrices or (len(self.lists) == 1 and self._has_positions()):
            return
        is_one_table = has_places(roles_in(source, list(document), 1))
        is_one_table |= nesting.is_object_of_places(source, document) and not any(
            names_stops(key) and nesting.is_object_of_places(source, own)
            for key, own in document.items()
        )
        if not is_one_table:
            self._sort(nesting.opened(source, document, self._is_part), is_opened=True)
            if self._choose_stops() or self.matrices:
                return
            self._sort(top, is_opened=False)
        if len(self.lists) != 1:
            self.lists = {}

    def _sort(self, document: dict[str, Any], *, is_opened: bool) -> None:
        self.rest, self.is_opened = dict(document), is_opened
        self.matrices = self._taken(is_matrix)
        self.depots = self._taken(lambda key, own: role_of(key) == "depot" and self.places(own))
        self.fleets = self._taken(
            lambda key, own: (
                is_table(own) and (role_of(key) == "salesmen" or (is_opened and names_a_fleet(key)))
            )
        )
        self.lists = self._taken(_could_be_stops)

    def _taken(self, test: Callable[[str, Any], Any]) -> dict[str, Any]:
        return {key: self.rest.pop(key) for key, own in list(self.rest.items()) if test(key, own)}

    def _has_positions(self) -> bool:
        """Whether the one list could be read as places, even if its headings are unknown."""
        ((key, value),) = self.lists.items()
        cells = flattened(value[0]).values() if isinstance(value[0], dict) else value[0]
        amounts = sum(numbers.is_number(str(cell)) for cell in cells if not is_table(cell))
        has_position = isinstance(value[0], dict) and is_located(self.source, flattened(value[0]))
        return has_position or (amounts > 1 and not names_a_fleet(key))

    def _is_part(self, key: str, value: Any) -> bool:
        if _could_be_stops(key, value) and nesting.holds_places(self.source, value):
            return True
        return is_matrix(key, value) or (is_table(value) and names_a_fleet(key))

    def _choose_stops(self) -> bool:
        """Put the list of stops first. It is the only list of places, or the only one named so."""
        found = [key for key, own in self.lists.items() if nesting.holds_places(self.source, own)]
        if (sheet := self.source.hints.sheet) in found:
            found = [str(sheet)]
        chosen = list(filter(names_stops, found)) or found
        if len(chosen) > 1:
            raise self.source.error(
                f"has several lists of places ({', '.join(chosen[:8])}); "
                "give the one that holds the stops as the sheet"
            )
        if not chosen:
            self.rest, self.lists = self.rest | self.lists, {}
        self.lists = {key: self.lists[key] for key in (*chosen, *self.lists)}
        return bool(chosen)

    def places(self, value: Any) -> list[Any]:
        """The value as a list of places, or nothing if it is not one.

        A flat list of whole numbers is taken to be rows, not a position.
        """
        items = value if is_table(value) else [value]
        first = items[0]
        if isinstance(first, dict):
            fields = flattened(first)
            is_place = has_places(roles_in(self.source, list(fields), 1))
            return items if is_place or (self.is_opened and is_located(self.source, fields)) else []
        is_position = isinstance(first, list) and len(first) in (2, 3)
        return items if is_position and (items is value or float in map(type, first)) else []
