"""``Problem``'s own arguments: one object, a list of them, or a saved solution's."""

import math
from functools import partial
from typing import Any

from mtsp_gpu.io.formats.documents.records import is_table
from mtsp_gpu.io.reading import Readers, Reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.problem import KEYWORDS

LABELS = ("id", "name", "instance")
FORMAT = "mtsp-gpu-solution"
"""What a saved solution has under ``format``."""


def is_problem(document: Any) -> bool:
    return isinstance(document, dict) and bool({"coords", "matrix"} & document.keys())


def _problems(document: Any) -> list[Any]:
    if isinstance(document, dict):
        if is_problem(document.get("problem")):  # A solution keeps the details beside it.
            details = document.get("details") if document.get("format") == FORMAT else None
            return [({"details": details} if details else {}) | document["problem"]]
        return [document] * is_problem(document)
    listed = is_table(document) and all(
        is_problem(item) and is_table(item.get("coords", [[]])) for item in document
    )
    return list(document) if listed else []


def recognises(source: Source) -> bool:
    return bool(_problems(source.document))


def readers(source: Source) -> Readers:
    for number, item in enumerate(_problems(source.document)):
        label = next((str(item[key]) for key in LABELS if key in item), str(number))
        yield label * isinstance(source.document, list), partial(read, source, item)


def read(source: Source, document: dict[str, Any]) -> Reading:
    unknown = sorted(document.keys() - {*KEYWORDS, *LABELS})
    if unknown:
        raise source.error(
            f"{unknown[0]!r} is not a field of a problem; those are {', '.join(KEYWORDS)}"
        )
    keywords = {key: value for key, value in document.items() if key in KEYWORDS}
    if "matrix" in keywords:
        keywords["matrix"] = with_forbidden(keywords["matrix"])
    if isinstance(keywords.get("allowed"), dict):  # JSON has turned the rows into text.
        names = keywords["names"] if isinstance(keywords.get("names"), list) else ()
        keywords["allowed"] = {
            int(key) if key.isdecimal() and len(key) < 9 and key not in names else key: salesmen
            for key, salesmen in keywords["allowed"].items()
        }
    return Reading(keywords, "a JSON problem")


def with_forbidden(matrix: Any) -> Any:
    """The matrix with infinity in place of null, since JSON cannot write infinity."""
    if not isinstance(matrix, list):
        return matrix
    return [
        [math.inf if cell is None else cell for cell in row]
        if isinstance(row, list) and None in row
        else row
        for row in matrix
    ]
