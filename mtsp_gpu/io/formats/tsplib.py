"""TSPLIB problems and tours (Reinelt, 1995), with the mTSP keywords of LKH-3."""

import re
from functools import partial
from typing import Any

import numpy as np

from mtsp_gpu.io.formats import vrplib
from mtsp_gpu.io.formats.sections import File
from mtsp_gpu.io.reading import Origin, Readers, Reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.model import checks, units
from mtsp_gpu.model.metrics import METRICS
from mtsp_gpu.problem import Problem
from mtsp_gpu.support.arrays import Floats, Routes

_SECTION = re.compile(
    r"^[ \t]*(NODE_COORD|EDGE_WEIGHT|TOUR)_SECTION\b", re.MULTILINE | re.IGNORECASE
)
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
    file = File(origin, beginning.rpartition("\n")[0])
    if "DIMENSION" in file.values:
        file.size()


def _read(source: Source) -> Reading:
    file = File(source, source.text)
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
    if depots := file.depots():
        keywords["depot"] = depots
    for name, keyword in (("DISTANCE", "max_length"), ("SERVICE_TIME", "service")):
        if name in file.values:
            keywords[keyword] = file.amount(name)
    if "SERVICE_TIME_SECTION" in file.sections:
        keywords["service"] = file.by_node("SERVICE_TIME_SECTION", size, (1,))[:, 0]
    keywords["names"] = file.names
    if unit := units.unit_in(file.values.get("EDGE_WEIGHT_UNIT_OF_MEASUREMENT", "")):
        keywords["distance_unit"], coords = unit, keywords.get("coords", np.zeros((0, 0)))
        # The road instances that name a unit place their nodes by latitude and longitude.
        if kind == "EXPLICIT" and coords.shape[1] == 2 and (abs(coords) <= [90, 180]).all():
            keywords["metric"] = "haversine"
    ignored = (file.values.keys() | file.sections.keys()) - _UNDERSTOOD
    reading = Reading(keywords, f"TSPLIB {kind}", shares_depots=True, unused=tuple(sorted(ignored)))
    return vrplib.with_rules(file, reading)


def _matrix(file: File, size: int) -> Floats:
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
    rows = [node - 1 for node in File(source, source.text).nodes("TOUR_SECTION")]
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
