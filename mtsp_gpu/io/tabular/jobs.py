"""A table with a job on each row: where its load is fetched, and where it is brought.

It is laid out again with a row for each of the two stops, and read as any table of stops is.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from mtsp_gpu.io.reading import Origin, Reading
from mtsp_gpu.io.tabular import headings, naming, stops
from mtsp_gpu.io.tabular.grid import MOST_COLUMNS, MOST_TITLE_ROWS, Grid

_SIDES = (
    "pickup pick origin orig source src sender pu from start 1",
    "dropoff delivery drop destination dest dst target receiver do to end 2",
)
_AMBIGUOUS = {"from", "start", "1", "to", "end", "2"}
"""These mark a side in other columns only if they do so in the coordinates."""
_AXES = ("lat", "lon"), ("x", "y")
_STOP = "(pickup or delivery)"
"""The heading of the column that is added. It says whether a row is a pickup or a delivery."""


def _side(heading: str, marks: Sequence[str]) -> tuple[int, str, str] | None:
    """0 or 1, the word that says so, and the rest of the heading."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z\d])", " ", heading[:100])
    spaced = re.sub(r"(?i)(pick)[ _-](up)|(drop)[ _-](off)", r"\1\2\3\4", spaced)
    for found in re.finditer(r"[^\W_]+", spaced):
        word = found[0].lower()
        if word in marks and (rest := f"{spaced[: found.start()]} {spaced[found.end() :]}"):
            rest = re.sub(r"[\s_.-]+", " ", rest).strip()
            return int(word in _SIDES[1].split()), word, rest or "place"
    return None


def _positions(source: Origin, header: Sequence[str]) -> tuple[list[dict[str, int]], set[str]]:
    """The columns of each side's coordinates, and the words that mark them. Or nothing."""
    sides: list[dict[str, int]] = [{}, {}]
    plain: dict[str, int] = {}
    marks = set()
    for column, heading in enumerate(header):
        side = _side(heading, " ".join(_SIDES).split())
        for axis in headings.coordinates_among((side[2] if side else heading,)):
            (sides[side[0]] if side else plain).setdefault(axis, column)
            marks |= {side[1]} if side else set()
    for role, column in headings.chosen_columns(source, header).items():
        if role.removeprefix("to_") in (*_AXES[0], *_AXES[1]) and column < len(header):
            sides[role.startswith("to_")][role.removeprefix("to_")] = column
    for axes in _AXES:
        both = [own if own.keys() >= set(axes) else plain for own in sides]
        columns = {own[axis] for own in both for axis in axes if axis in own}
        if len(columns) == 4:
            return [{axis: own[axis] for axis in axes} for own in both], marks
    return [], marks


def as_stops(grid: Grid) -> Grid | None:
    """The table with a row for each stop, or None if it does not list jobs.

    A table whose rows have a plain position too is one of stops, unless pairs are asked for.
    """
    hints = grid.source.hints
    is_chosen = any(role.startswith("to_") for role in hints.chosen)
    if hints.columns.get("pair", 0) is None or hints.layout not in (None, "stops"):
        return None
    for index, row in enumerate(grid.rows[:MOST_TITLE_ROWS]):
        if not 4 <= len(row) <= MOST_COLUMNS or sum(own[:1].isalpha() for own in row) < 4:
            continue
        sides, marks = _positions(grid.source, row)
        if not (sides or _has_a_plain_position(row)):
            continue
        if not sides:
            break
        titles = [row[column] for own in sides for column in own.values()]
        are_rivals = all(_side(own, sorted(marks - {"1", "2"})) for own in titles)
        is_plain = not (hints.chosen.keys() & sides[0].keys() or _has_a_plain_position(row))
        if is_chosen or hints.asks_for("pairs") or (are_rivals and is_plain):
            return _laid_out(grid.after(index), sides, marks)
        break
    if is_chosen:
        raise grid.source.error(
            "a job needs the columns lat, lon, to_lat and to_lon, or x, y, to_x and to_y"
        )
    return None


def _has_a_plain_position(header: Sequence[str]) -> bool:
    plain = tuple(own for own in header if not _side(own, " ".join(_SIDES).split()))
    return headings.has_places(headings.coordinates_among(plain))


def _laid_out(grid: Grid, sides: list[dict[str, int]], marks: set[str]) -> Grid:
    """Columns such as ``pickup_from`` and ``delivery_from`` become one. Others go to both rows."""
    header, hints = grid.rows[0], grid.source.hints
    words = [word for word in " ".join(_SIDES).split() if word in marks or word not in _AMBIGUOUS]
    chosen = headings.chosen_columns(grid.source, header)
    merged: dict[str, list[int | None]] = {}
    ends = {column: sides[1][axis] for axis, column in sides[0].items()}
    for column, heading in enumerate(header):
        side = _side(heading, [own for own in words if own not in _AMBIGUOUS])
        side = side or _side(heading, words)
        if column in ends:
            merged[side[2] if side and side[2] not in merged else heading] = [column, ends[column]]
        elif column in ends.values():
            continue
        elif side and merged.setdefault(side[2], [None, None])[side[0]] is None:
            merged[side[2]][side[0]] = column
        else:
            merged[heading + f" {column + 1}" * (heading in merged)] = [column, column]
    rows, lines = [[*merged, _STOP]], [grid.lines[0]]
    for row, line in zip(grid.rows[1:], grid.lines[1:], strict=True):
        if row == header:
            continue
        cells = row + [""] * (len(header) - len(row))
        present = [k for k, own in enumerate(sides) if any(cells[c] for c in own.values())] or [0]
        for k in present:
            stop = [("" if (c := own[k]) is None else cells[c]) for own in merged.values()]
            rows.append([*stop, ("pickup", "delivery")[k] * (len(present) - 1)])
            lines.append(line)
    places = {c: place for place, own in enumerate(merged.values(), 1) for c in own}
    columns = {role: own for role, own in hints.columns.items() if not role.startswith("to_")}
    columns |= {role: places.get(chosen[role], 0) for role in columns.keys() & chosen.keys()}
    columns |= {axis: places[column] for axis, column in sides[0].items()} | {"pair": None}
    origin = Origin(grid.source.name, replace(hints, columns=columns, layout="stops"))
    return replace(Grid.of(origin, zip(lines, rows, strict=True)), delimiter=grid.delimiter.strip())


def read_jobs(body: Grid, header: list[str], roles: dict[str, int]) -> Reading:
    """Read the table that ``as_stops`` gave, and tie each pickup to its delivery."""
    kinds = body.column(header.index(_STOP))
    header = header[: header.index(_STOP)]
    one_each = body.only(row for row, kind in enumerate(kinds) if kind != "delivery")
    roles = roles if "name" in roles else naming.with_names(header, roles, one_each)
    reading = stops.read_stops(body, header, roles)
    firsts = [row for row, kind in enumerate(kinds) if kind == "pickup"]
    names = list(reading.keywords.get("names") or [f"row {row}" for row in range(len(kinds))])
    for job, row in enumerate(firsts, 1):
        if names[row] == names[row + 1] or "name" not in roles:
            name = names[row] if "name" in roles else f"job {job}"
            names[row : row + 2] = f"{name} pickup", f"{name} delivery"
    keywords = reading.keywords | {"names": names, "pairs": [(row, row + 1) for row in firsts]}
    if kinds[0] and "depot" not in keywords:
        doubt = (
            "each row is taken to be a job, with a pickup and a delivery; there is no depot unless "
            "you give one, by its position or in a file"
        )
        doubts = (*reading.doubts, ("depot", doubt))
        reading = reading._replace(defaults={"depot": None}, doubts=doubts)
    return reading._replace(
        keywords=keywords, understood=f"a job on each row, {reading.understood}"
    )
