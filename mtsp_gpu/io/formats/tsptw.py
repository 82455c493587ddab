"""The format of the benchmarks for one tour with time windows (López-Ibáñez and Blum, 2010).

::

    n                   the number of rows, of which the first is the depot
    time time ...       n lines of n, each with the service at the row that is left
    opens closes        n lines
"""

import re
from functools import partial

from mtsp_gpu.io.formats import plain
from mtsp_gpu.io.reading import Readers, Reading
from mtsp_gpu.io.source import Source

_TOP = re.compile(r"(?:\s*+#.*+)*+\s*+(\d{1,5})[ \t]*+\n\s*+([\d. \t]++)\n")
_LAST = re.compile(r"\n[ \t]*+[\d.]++[ \t]++[\d.]++(?:\s*+#.*+)*+\s*+$")


def recognises(source: Source) -> bool:
    top = _TOP.match(source.text)
    is_square = top and 2 < int(top[1]) == len(top[2].split())
    has_windows = is_square and _LAST.search(source.text[-2000:])
    return bool(has_windows) and not plain.is_said_to_be_a_table(source)


def readers(source: Source) -> Readers:
    yield "", partial(_read, source)


def _read(source: Source) -> Reading:
    grid = plain.grid_of(source, source.text)
    size = int(grid.rows[0][0])
    if len(grid.rows) != 2 * size + 1:
        raise source.error(
            f"announces {size} rows, so it needs {size} lines of times and {size} of windows; "
            f"it has {len(grid.rows) - 1} lines"
        )
    columns = [str(column + 1) for column in range(size)]
    keywords = {
        "matrix": plain.table_of(grid.only(range(1, size + 1)), columns, f"{size} times"),
        "window": plain.table_of(grid.after(size + 1), ("opens", "closes"), "a window's two times"),
    }
    return Reading(keywords, f"a {size} x {size} matrix with time windows")
