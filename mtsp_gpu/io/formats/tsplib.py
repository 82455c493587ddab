"""TSPLIB problems and tours (Reinelt, 1995), with the mTSP keywords of LKH-3."""

import re
from functools import partial
from typing import Any

import numpy as np

from mtsp_gpu.io.reading import Loads, Origin, Readers, Reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular import numbers
from mtsp_gpu.model import checks, units
from mtsp_gpu.model.metrics import METRICS
from mtsp_gpu.problem import Problem
from mtsp_gpu.support.arrays import Floats, Routes

_SECTION = re.compile(
    r"^[ \t]*(NODE_COORD|EDGE_WEIGHT|TOUR)_SECTION\b", re.MULTILINE | re.IGNORECASE
)
_KEYWORD = re.compile(r"([A-Za-z_]{3,})\b\s*[:=]?\s*(.*)")
_UNDERSTOOD = {
    "NAME", "COMMENT", "TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT",
    "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "SALESMEN", "VEHICLES", "DISTANCE", "SERVICE_TIME",
    "NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION", "DEPOT_SECTION",
    "SERVICE_TIME_SECTION", "EDGE_WEIGHT_UNIT_OF_MEASUREMENT",
}  # fmt: skip
_TRIANGLES = {
    "UPPER_ROW": (np.triu_indices, 1),
    "LOWER_COL": (np.triu_indices, 1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    "LOWER_DIAG_COL": (np.triu_indices, 0),
    "LOWER_ROW": (np.tril_indices, -1),
    "UPPER_COL": (np.tril_indices, -1),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_DIAG_COL": (np.tril_indices, 0),
}


def is_tsplib(text: str) -> bool:
    return bool(_SECTION.search(text) or re.search(r"^DIMENSION\s*:", text[:2000], re.MULTILINE))


def recognises(source: Source) -> bool:
    return is_tsplib(source.text)


def readers(source: Source) -> Readers:
    yield "", partial(_read, source)


def check_dimension(origin: Origin, beginning: str) -> None:
    """Refuse too many nodes from the file's first lines alone."""
    file = _File(origin, beginning.rpartition("\n")[0])
    if "DIMENSION" in file.values:
        file.size()


class _File:
    """A parsed file: the value of each keyword, and the numbered lines of each section."""

    def __init__(self, source: Origin, text: str) -> None:
        self.source = source
        self.rows: dict[float, int] = {}
        """The row of each node's number, fixed by the first section that lists the nodes."""
        self.names: list[str] | None = None
        self.values: dict[str, str] = {}
        self.sections: dict[str, list[tuple[int, str]]] = {}
        section = None
        for number, raw in enumerate(text.split("\n"), 1):
            line = raw.strip()
            keyword = _KEYWORD.match(line)
            name = (
                keyword[1].upper() if keyword and keyword[1].lower() not in ("nan", "inf") else None
            )
            if name == "EOF":
                break
            if keyword and name and name.endswith("_SECTION"):
                section = self.sections.setdefault(name, [])
                section += [(number, keyword[2])] * bool(keyword[2])
            elif keyword and name and (section is None or ":" in line):
                self.values[name], section = keyword[2], None
                if name == "DIMENSION":
                    self.integer(name, checks.MOST_ROWS + checks.MOST_SALESMEN)
            elif line and not line.startswith("#"):
                if section is None:
                    raise source.error(f"{line[:40]!r} is in no section", number)
                section.append((number, line))

    def integer(self, name: str, most: int) -> int:
        value = self.values.get(name)
        if value is None:
            raise self.source.error(f"has no {name}")
        if not (numbers.is_count(value) and 1 <= int(value) <= most):
            raise self.source.error(
                f"{name} must be a whole number from 1 to {most:,}; it is {value[:40]!r}"
            )
        return int(value)

    def size(self) -> int:
        explicit = self.word("EDGE_WEIGHT_TYPE") == "EXPLICIT"
        return self.integer("DIMENSION", checks.MOST_MATRIX_ROWS if explicit else checks.MOST_ROWS)

    def word(self, name: str) -> str:
        return "".join(self.values.get(name, "").upper().split()[:1])

    def numbers(self, name: str) -> Floats:
        if name not in self.sections:
            raise self.source.error(f"has no {name}")
        lines = self.sections[name]

        def error(index: int, message: str) -> Any:
            for number, line in lines:
                if index < len(line.split()):
                    return self.source.error(message, number, str(index + 1))
                index -= len(line.split())
            return self.source.error(message)

        cells = [cell for _, line in lines for cell in line.split()]
        return numbers.parse(cells, self.source.hints.decimal, " ", error)

    def by_node(self, name: str, size: int, widths: tuple[int, ...]) -> Floats:
        """A section with a line per node, which may end in a name. Nodes that are numbered without
        gaps go in the order of their numbers, and any others in the file's."""
        lines, names = self.sections.get(name, []), None
        if lines and (width := _leading_numbers(lines, widths)):
            parts = [(number, line.split(maxsplit=width)) for number, line in lines]
            names = ["".join(cells[width:]).strip("\"'") or cells[0] for _, cells in parts]
            self.sections[name] = lines = [(n, " ".join(cells[:width])) for n, cells in parts]
        values = self.numbers(name)
        if len(lines) != size:
            raise self.source.error(f"DIMENSION is {size}, but {name} has {len(lines)} rows")
        width = len(lines[0][1].split()) - 1
        for number, line in lines:
            if len(line.split()) != width + 1 or width not in widths:
                raise self.source.error(
                    f"expected a node's number and {width if width in widths else widths[0]} "
                    "values",
                    number,
                )
        table = values.reshape(size, -1)
        order = np.argsort(self._rows_of(name, table[:, 0]))
        self.names = [names[place] for place in order] if names else self.names
        return table[order, 1:]

    def _rows_of(self, name: str, nodes: Floats) -> list[int]:
        ranked, counts = np.unique(nodes, return_counts=True)
        if counts.max() > 1:
            node = ranked[counts.argmax()]
            raise self.source.error(f"{name} must list each node once; node {node:g} is repeated")
        if not self.rows:
            gapless = ranked[0] in (0, 1) and ranked[-1] == ranked[0] + len(ranked) - 1
            self.rows = {
                node: row for row, node in enumerate((ranked if gapless else nodes).tolist())
            }
            self.names = None if gapless else [f"{node:.15g}" for node in nodes]
        return self.rows_of(name, nodes.tolist())

    def rows_of(self, name: str, nodes: list[Any]) -> list[int]:
        if not self.rows:
            return [node - 1 for node in nodes]
        for node in set(nodes) - self.rows.keys():
            raise self.source.error(f"{name} lists node {node:g}, which the file does not have")
        return [self.rows[node] for node in nodes]

    def amount(self, name: str) -> float:
        self.sections[name] = [(0, self.values[name] or "none")]
        return float(self.numbers(name)[0])

    def nodes(self, name: str) -> list[int]:
        """A list of nodes that ends with -1."""
        values = self.numbers(name).tolist()
        values = values[: values.index(-1)] if -1 in values else values
        if any(value % 1 for value in values):
            raise self.source.error(f"{name} must hold whole numbers")
        return [int(value) for value in values]


def _leading_numbers(lines: list[tuple[int, str]], widths: tuple[int, ...]) -> int:
    """How many cells of a line come before its node's name; 0 if the first lines have no names."""
    for _, line in lines[:20]:
        cells = line.split()
        width = next((k for k, cell in enumerate(cells) if not numbers.is_number(cell)), 0)
        if width - 1 in widths:
            return width
    return 0


def _read(source: Source) -> Reading:
    file = _File(source, source.text)
    if "TOUR_SECTION" in file.sections:
        raise source.error("is a tour, not a problem")
    if file.word("TYPE") in ("HCP", "SOP"):
        raise source.error(
            f"TYPE {file.word('TYPE')} is another kind of problem, and is not supported"
        )
    size, kind = file.size(), file.word("EDGE_WEIGHT_TYPE")
    keywords: dict[str, Any]
    if kind == "EXPLICIT":
        keywords = {"matrix": _matrix(file, size)}
        for name in sorted({"DISPLAY_DATA_SECTION", "NODE_COORD_SECTION"} & file.sections.keys()):
            keywords["coords"] = file.by_node(name, size, (2, 3))
    else:
        metric = {"EXACT_2D": "euclidean", "EXACT_3D": "euclidean"}.get(kind, kind.lower())
        if metric not in METRICS:
            raise source.error(
                f"EDGE_WEIGHT_TYPE {kind} is not supported" if kind else "has no EDGE_WEIGHT_TYPE"
            )
        keywords = {
            "coords": file.by_node("NODE_COORD_SECTION", size, METRICS[metric].axes),
            "metric": metric,
        }
    for name in sorted({"SALESMEN", "VEHICLES"} & file.values.keys(), reverse=True):
        keywords["salesmen"] = file.integer(name, checks.MOST_SALESMEN)
    if depots := file.nodes("DEPOT_SECTION") if "DEPOT_SECTION" in file.sections else None:
        keywords["depot"] = file.rows_of("DEPOT_SECTION", depots)
    for name, keyword in (("DISTANCE", "max_length"), ("SERVICE_TIME", "service")):
        if name in file.values:
            keywords[keyword] = file.amount(name)
    if "SERVICE_TIME_SECTION" in file.sections:
        keywords["service"] = file.by_node("SERVICE_TIME_SECTION", size, (1,))[:, 0]
    keywords["names"], loads = file.names, None
    if unit := units.unit_in(file.values.get("EDGE_WEIGHT_UNIT_OF_MEASUREMENT", "")):
        keywords["distance_unit"], coords = unit, keywords.get("coords", np.zeros((0, 0)))
        # The road instances that name a unit place their nodes by latitude and longitude.
        if kind == "EXPLICIT" and coords.shape[1] == 2 and (abs(coords) <= [90, 180]).all():
            keywords["metric"] = "haversine"
    ignored = (file.values.keys() | file.sections.keys()) - _UNDERSTOOD
    if "DEMAND_SECTION" in ignored:
        loads = Loads(
            " and ".join(sorted(ignored & {"CAPACITY", "DEMAND_SECTION"})),
            lambda: file.by_node("DEMAND_SECTION", size, (1,))[:, 0],
            partial(file.amount, "CAPACITY") if "CAPACITY" in file.values else None,
        )
        ignored -= {"CAPACITY", "DEMAND_SECTION"}
    # In vehicle routing, VEHICLES is how many are available. In LKH's mTSP, all must go out.
    is_vehicle_routing = "VRP" in file.word("TYPE") or loads is not None
    return Reading(
        keywords,
        f"TSPLIB {kind}",
        shares_depots=True,
        unused=tuple(sorted(ignored)),
        loads=loads,
        salesmen_at_most=is_vehicle_routing and "VEHICLES" in file.values,
    )


def _matrix(file: _File, size: int) -> Floats:
    layout = file.word("EDGE_WEIGHT_FORMAT") or "FULL_MATRIX"
    if layout != "FULL_MATRIX" and layout not in _TRIANGLES:
        raise file.source.error(f"EDGE_WEIGHT_FORMAT {layout} is not supported")
    values = file.numbers("EDGE_WEIGHT_SECTION")
    expected = (
        size * size
        if layout == "FULL_MATRIX"
        else size * (size + (1 if "DIAG" in layout else -1)) // 2
    )
    if len(values) != expected:
        raise file.source.error(
            f"a {layout} of DIMENSION {size} has {expected:,} weights; there are {len(values):,}"
        )
    if layout == "FULL_MATRIX":
        return values.reshape(size, size)
    triangle, offset = _TRIANGLES[layout]
    matrix, (rows, columns) = np.zeros((size, size)), triangle(size, offset)
    matrix[rows, columns] = matrix[columns, rows] = values
    return matrix


def read_tour(source: Source, problem: Problem) -> Routes:
    """A route begins at a depot, or at a node past the last, which stands for a copy of one."""
    rows = [node - 1 for node in _File(source, source.text).nodes("TOUR_SECTION")]
    depots = set(problem.depots)
    starts = [place for place, row in enumerate(rows) if row in depots or row >= problem.size]
    if not starts:
        return [rows]
    first = next((place for place in starts if rows[place] in problem.depots[:1]), starts[0])
    routes: Routes = []
    for row in rows[first:] + rows[:first]:
        if row in depots or row >= problem.size:
            routes.append([])
        else:
            routes[-1].append(row)
    return routes


def format_tour(problem: Problem, routes: Routes, comment: str) -> str:
    nodes, copy = [], problem.size
    for salesman, route in enumerate(routes):
        depot = problem.depots[salesman] if problem.depots else None
        if depot is not None and depot not in problem.depots[:salesman]:
            nodes.append(depot)
        elif depot is not None or len(routes) > 1:
            nodes.append(copy)
            copy += 1
        nodes += route
    header = ["NAME : routes", f"COMMENT : {comment}", "TYPE : TOUR", f"DIMENSION : {len(nodes)}"]
    return "\n".join([*header, "TOUR_SECTION", *(str(node + 1) for node in nodes), "-1", "EOF", ""])
