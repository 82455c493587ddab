"""Lines of numbers split by white space, as most benchmarks' formats have them."""

from collections.abc import Sequence

from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular.grid import Grid
from mtsp_gpu.support.arrays import Floats


def is_said_to_be_a_table(source: Source) -> bool:
    """Whether the user has chosen its columns or its layout, which only a table has."""
    return bool(source.hints.chosen.keys() & {"x", "y", "lat", "lon"} or source.hints.layout)


def grid_of(source: Source, text: str, first_line: int = 1) -> Grid:
    """The lines of the text that are neither empty nor comments."""
    lines = enumerate(text.split("\n"), first_line)
    cells = ((number, line.split()) for number, line in lines if not line.lstrip().startswith("#"))
    return Grid.of(source, cells, " ")


def table_of(grid: Grid, headings: Sequence[str], expected: str) -> Floats:
    """The numbers of lines that must each have a cell for every heading."""
    for row, number in zip(grid.rows, grid.lines, strict=True):
        if len(row) != len(headings):
            raise grid.source.error(f"expected {expected}", number)
    return grid.numbers([cell for row in grid.rows for cell in row], headings)
