"""Both coordinates in one cell: ``50.01, 8.03``, or a point in well-known text."""

import re
from dataclasses import replace

from mtsp_gpu.io.tabular import headings, numbers
from mtsp_gpu.io.tabular.grid import MOST_TITLE_ROWS, SAMPLE_ROWS, Grid


def with_two_columns(grid: Grid) -> tuple[Grid, str] | None:
    """The grid with its first column of positions split in two, and any warning on their order."""
    sample = grid.rows[:SAMPLE_ROWS]
    found = [
        (column, index)
        for index, row in enumerate(sample[: MOST_TITLE_ROWS + 1])
        for column, cell in enumerate(row[:100])
        if numbers.position(cell)
    ]
    if not found:
        return None
    column, first = found[0]
    body, header = grid.after(first), grid.rows[first - 1] if first else []
    pairs = [numbers.position(cell) for cell in body.column(column)]
    if 2 * pairs.count(None) >= len(pairs):
        return None
    title = header[column] if column < len(header) else str(column + 1)
    axes, doubt = _axes(title, body.rows[0][column], [pair for pair in pairs if pair])
    rows = []
    for row, pair, cell in zip(body.rows, pairs, body.column(column), strict=True):
        rows.append([*row[:column], *(pair or (cell, "")), *row[column + 1 :]])
    header = header + [""] * (max(map(len, body.rows[:SAMPLE_ROWS])) - len(header))
    header[column : column + 1] = axes
    return replace(body, rows=[header, *rows], lines=[body.lines[0] - 1, *body.lines]), doubt


def _axes(title: str, cell: str, pairs: list[tuple[str, str]]) -> tuple[list[str], str]:
    """The roles of the two numbers, and a warning if that is a guess."""
    said = re.findall(
        "lat|lon|lng|^x ?y$", " ".join(headings.words(re.sub(r"[()\[\]]", " ", title)))
    )
    is_wkt, bracketed = "point" in cell.lower(), cell.startswith("[")
    if said[:1] in (["xy"], ["x y"]):
        return ["x", "y"], ""
    if len(said) > 1 and not is_wkt:
        return ["lat", "lon"] if said[0] == "lat" else ["lon", "lat"], ""
    if any(re.search("[NSEW°]", part) for pair in pairs[:SAMPLE_ROWS] for part in pair):
        return ["lat", "lon"], ""
    axes = ["lon", "lat"] if is_wkt else ["lat", "lon"]
    if is_wkt and "4326" in cell.partition(";")[0][:12]:
        return axes, ""
    values = [[abs(float(part)) for part in pair] for pair in pairs]
    largest = [max(own) for own in zip(*values, strict=True)]
    if (
        max(largest) > 180
        or min(largest) > 90
        or not any(part % 1 for own in values for part in own)
    ):
        return ["x", "y"], ""
    swapped = largest[axes.index("lat")] > 90
    axes = axes[::-1] if swapped else axes
    sure = not (swapped or bracketed or is_wkt)
    return axes, "" if sure else f"column {title} is taken to hold {axes[0]}, then {axes[1]}"
