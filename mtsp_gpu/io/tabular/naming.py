"""Which column names a table's rows, so that routes never show row numbers that look like ids."""

from collections.abc import Sequence

from mtsp_gpu.io.tabular import cells, headings, numbers
from mtsp_gpu.io.tabular.grid import MOST_COLUMNS, Grid
from mtsp_gpu.io.tabular.unused import is_rule

_NAMES = {"name", "nome", "nom", "nombre", "naam", "navn", "namn", "nazwa", "bezeichnung"}
_IDS = {"id", "no", "nr", "num", "number", "nummer", "code", "ref", "key", "index", "idx", "node"}
_AS_ID = (["id"], ["stopid"], ["nodeid"], ["node"])
_OF_OTHER_THINGS = (
    "zip post postal phone tel mobile fax house door gate contact first last route tour sequence "
    "seq zone area pair partner"
)


def with_names(header: Sequence[str], roles: dict[str, int], body: Grid) -> dict[str, int]:
    """The roles with the best column as ``name``. An id that gives way to it becomes ``id``.

    Where no heading gave the rows names, the column is marked as ``guessed_name`` too.
    """
    if "name" in body.source.hints.columns:
        return roles
    if "name" in roles and headings.words(header[roles["name"]])[-1:] not in _AS_ID:
        return roles
    ranks = {
        column: rank
        for column, heading in enumerate(header[:MOST_COLUMNS])
        if column not in roles.values() and (rank := _rank(heading, body, column)) is not None
    }
    best = min(ranks, key=ranks.__getitem__, default=None)
    if best is None or ("name" in roles and ranks[best] != 1):
        return roles
    return (
        roles
        | {"name": best}
        | ({"id": roles["name"]} if "name" in roles else {"guessed_name": best})
    )


def _rank(heading: str, body: Grid, column: int) -> int | None:
    """How good a name the column is: the lower, the better. None if it is none."""
    words = headings.words(heading)
    is_name, is_id = bool(_NAMES.intersection(words)), bool(_IDS.intersection(words[-1:]))
    if heading and column and not (is_name or is_id):
        return None
    if {*headings.OTHERS_NAMES.split(), *_OF_OTHER_THINGS.split()}.intersection(words):
        return None
    own = body.column(column)
    if not all(own):
        return None
    is_text = not any(map(numbers.is_number, own[:200] if heading else own))
    if not heading and is_text:
        return 0
    if len(set(own)) < len(own) or (cells.count_up(own) and own[0] == "0"):
        return None
    if is_name:
        return 1
    if is_id and not headings.sounds_like_a_rule(heading):
        return 3
    is_first = not column and (cells.count_up(own) or (is_text and not is_rule(heading, own)))
    return (2 if is_text else 4) if is_first and not headings.sounds_like_a_rule(heading) else None
