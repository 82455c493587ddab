"""Tables of distances: a matrix, with or without labels, or a list of from, to and distance."""

import numpy as np

from mtsp_gpu import checks
from mtsp_gpu.arrays import Floats
from mtsp_gpu.io.grid import Grid
from mtsp_gpu.io.numbers import is_number, readings
from mtsp_gpu.io.source import Reading, Source

_BLANKS = ("", "-", "–", "—", "x", "X", "inf", "Inf", "nan", "NaN", "NA", "N/A")
"""What people put on a diagonal."""


def read_matrix(grid: Grid, *, insist: bool) -> Reading | None:
    """The grid as a square matrix. None if it does not look like one, unless the user insists."""
    start = next(
        (i for i, row in enumerate(grid.rows) if sum(map(bool, row)) > 1 or is_number(row[-1])), 0
    )
    grid = grid.after(start)
    margin = min(next(c for c, cell in enumerate(row) if cell) for row in grid.rows)
    rows = [row[margin:] for row in grid.rows]
    for top, left in ((1, 1), (1, 0), (0, 1), (0, 0)):
        if _fits(rows, top, left, insist=insist):
            return _read_square(grid.after(top), rows, top, left)
    if insist or (
        len(rows[-1]) > 12
        and all(map(is_number, rows[-1][1:]))
        and not grid.source.hints.columns
        and len(rows) < 2 * len(rows[-1])
    ):
        raise grid.source.error(
            f"is not a square matrix: it has {len(rows)} rows of up to {max(map(len, rows))} cells"
        )
    return None


def _fits(rows: list[list[str]], top: int, left: int, *, insist: bool) -> bool:
    """Whether the rows are square below ``top`` rows and right of ``left`` columns of labels."""
    body, size = rows[top:], len(rows) - top
    width = max((len(row) for row in body), default=0) - left
    if size < 2 or width not in (size, size - 1):  # A blank last diagonal cell is trimmed.
        return False
    if (
        top
        and left
        and size > 2
        and sorted(rows[0][-size:]) == sorted(row[0] for row in body)
        and not is_number(rows[0][0])
    ):
        return True
    diagonal = [row[left + i] if left + i < len(row) else "" for i, row in enumerate(body)]
    if width < size and diagonal[-2]:
        return False
    text_above = not all(is_number(cell) for cell in rows[0][1:] if cell)
    text_beside = not any(is_number(row[0]) for row in rows[1:])
    blank_corner = not is_number(rows[0][0]) and is_number(diagonal[-1])
    if top and left and not (text_above or text_beside or blank_corner):
        return False
    if (left and not top and not text_beside) or (
        top and not left and not text_above and not _numbered(rows[0])
    ):
        return False
    marks = {
        "" if cell in _BLANKS else max(readings(cell).values(), default=cell) for cell in diagonal
    }
    if (
        size == 2
        and not (top or left)
        and not all(is_number(c) and any(readings(c).values()) for c in (rows[0][-1], rows[1][0]))
    ):
        return insist
    return insist or marks <= {"", 0.0} or (size > 3 and len(marks) == 1)


def _numbered(row: list[str]) -> bool:
    return any(row == [str(first + i) for i in range(len(row))] for first in (0, 1))


def _read_square(body: Grid, rows: list[list[str]], top: int, left: int) -> Reading:
    size = len(body.rows)
    _check_size(body.source, size)
    across = rows[0][-size:] if top and len(rows[0]) >= size else None
    down = [row[0] for row in rows[top:]] if left else None
    titles = across or [str(left + column + 1) for column in range(size)]
    cells = np.array(
        [row[left:] + [""] * (size + left - len(row)) for row in rows[top:]], dtype=object
    )
    if (
        across
        and down
        and across != down
        and sorted(across) == sorted(down)
        and len(set(down)) == size
    ):
        place = {name: column for column, name in enumerate(across)}
        cells, titles = cells[:, [place[name] for name in down]], down
    elif (
        across
        and down
        and [name.casefold() for name in across] != [name.casefold() for name in down]
    ):
        a, b = next(
            pair
            for pair in zip(down, across, strict=True)
            if pair[0].casefold() != pair[1].casefold()
        )
        body.source.warn(f"row {a!r} is taken to be column {b!r}, which stands in the same place")
    np.fill_diagonal(cells, "0")
    upper = np.triu(np.ones((size, size), bool), 1)
    for half in (upper, upper.T):
        if not cells[half].any():
            cells[half] = cells.T[half]
    matrix = body.numbers(cells.ravel().tolist(), titles)
    _check_signs(body, matrix, titles)
    names = down or across
    return Reading(
        {"matrix": matrix} | ({"names": names} if names else {}), f"a {size} x {size} matrix"
    )


def _check_size(source: Source, size: int) -> None:
    if size > checks.MOST_MATRIX_ROWS:
        raise source.error(f"has {size:,} places; a matrix may have {checks.MOST_MATRIX_ROWS:,}")


def _check_signs(body: Grid, values: Floats, titles: list[str]) -> None:
    if (values < 0).any():
        row, column = np.argwhere(values < 0)[0]
        raise body.source.error(
            f"the distance {values[row, column]:g} is negative", body.lines[row], titles[column]
        )


def looks_like_pairs(body: Grid) -> bool:
    """Whether the first two of three columns list every pair of some places."""
    origins, targets = body.column(0), body.column(1)
    places = len({*origins, *targets})
    pairs = {frozenset(pair) for pair in zip(origins, targets, strict=True) if pair[0] != pair[1]}
    by_name = not any(map(is_number, origins[:20] + targets[:20])) and bool(
        set(origins) & set(targets)
    )
    return by_name or (places > 2 and len(pairs) == places * (places - 1) // 2)


def read_pairs(body: Grid, header: list[str], roles: dict[str, int]) -> Reading:
    """A pair that is listed one way only has that distance both ways."""
    source, title = body.source, header[roles["distance"]]
    lengths = body.numbers(body.column(roles["distance"]), [title])
    _check_signs(body, lengths, [title])
    index: dict[str, int] = {}
    given: dict[tuple[int, int], float] = {}
    for line, a, b, length in zip(
        body.lines, body.column(roles["from"]), body.column(roles["to"]), lengths[:, 0], strict=True
    ):
        if not (a and b):
            raise source.error("the value is missing", line, header[roles["to" if a else "from"]])
        pair = index.setdefault(a, len(index)), index.setdefault(b, len(index))
        if given.setdefault(pair, length) != length:
            raise source.error(f"{a!r} to {b!r} was {given[pair]:g} before", line, title)
    names = list(index)
    # The first gap turns up within as many steps as there are rows, so nothing large is built.
    for origin in range(len(names)):
        for target in range(origin):
            if (origin, target) not in given and (target, origin) not in given:
                raise source.error(
                    f"gives no distance between {names[target]!r} and {names[origin]!r}"
                )
    matrix, (origins, targets) = np.zeros((len(names),) * 2), np.transpose(list(given))
    matrix[targets, origins] = list(given.values())
    matrix[origins, targets] = list(given.values())
    columns = ", ".join(f"{role}={header[roles[role]]}" for role in ("from", "to", "distance"))
    return Reading({"matrix": matrix, "names": names}, f"columns {columns}")
