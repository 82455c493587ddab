"""A document that holds several matrices, of which one is read."""

import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from mtsp_gpu.errors import InputError
from mtsp_gpu.io.formats.documents.arguments import with_forbidden
from mtsp_gpu.io.reading import Origin, Reading
from mtsp_gpu.io.tabular.matrices import unit_of
from mtsp_gpu.model import checks

_Read = TypeVar("_Read")


def guarded(origin: Origin, what: str, read: Callable[[], _Read]) -> Callable[[], _Read]:
    """Wrap a reader that assumes a document's shape, so that another shape is an InputError."""

    def careful() -> _Read:
        try:
            return read()
        except InputError:
            raise
        except KeyError as error:
            raise origin.error(f"is not a whole {what}: it lacks {error}") from None
        except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
            raise origin.error(f"is not a well-formed {what}: {error}") from None

    return careful


def matrix_reading(
    origin: Origin,
    tables: Mapping[str, Any],
    what: str,
    named: Mapping[str, str | None] | None = None,
) -> Reading:
    """Read the matrix that the user has chosen, or else the times. A null forbids its link."""
    wanted, keys = str(origin.hints.chosen.get("distance", "")).casefold(), list(tables)
    if not keys:
        raise origin.error(f"is {what} with no matrix in it")
    fitting = [key for key in keys if key.casefold() == wanted] or [
        key for key in keys if wanted[:4] in key.casefold()
    ]
    if not fitting:
        raise origin.error(f"has no matrix {wanted!r}; its matrices are {', '.join(keys)}")
    key = next((key for key in fitting if re.search("dur|time", key, re.IGNORECASE)), fitting[0])
    try:
        matrix = checks.numbers(key, with_forbidden(tables[key]), checks.MOST_MATRIX_ROWS)
    except InputError as error:
        raise origin.error(str(error)) from None
    if matrix.ndim != 2 or len(matrix) != matrix.shape[1]:
        raise origin.error(
            f"{key} has the shape {matrix.shape}; it must go from every place to every place"
        )
    others = " or ".join(other for other in keys if other != key)
    doubt = (
        f"the matrix {key} is used; for {others}, name it as the distance column or with --matrix"
    )
    return Reading(
        {"matrix": matrix, "distance_unit": (named or {}).get(key) or unit_of(key)},
        f"{what}, a {len(matrix)} x {len(matrix)} matrix of {key}",
        doubts=(("matrix", doubt),) * bool(others and not wanted),
    )
