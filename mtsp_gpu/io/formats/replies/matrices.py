"""What the services' replies have in common: several matrices, and places on both sides."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.io.formats.documents.arguments import with_forbidden
from mtsp_gpu.io.reading import Origin, Reading
from mtsp_gpu.io.tabular.matrices import unit_of
from mtsp_gpu.model import checks
from mtsp_gpu.support.arrays import Floats

NOT_THE_SAME = "its origins are not its destinations; ask for the same places, in the same order"


def guarded(origin: Origin, what: str, read: Callable[[], Reading]) -> Callable[[], Reading]:
    """Wrap a reader that assumes a document's shape, so that another shape is an InputError."""

    def careful() -> Reading:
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


def _check_diagonal(origin: Origin, matrix: Floats) -> None:
    """Warn if the matrix seems to be one page of a larger one, from some places to others.

    One large number all along the diagonal is only a way to say that it is never travelled.
    """
    diagonal = np.where(np.isfinite(matrix.diagonal()), matrix.diagonal(), 0)
    if not diagonal.any():
        return
    finite = matrix[np.isfinite(matrix)]
    is_placeholder = (diagonal == finite.max()).all()
    if not is_placeholder and diagonal.max() > np.median(finite) / 10:
        origin.warn(
            f"it has {diagonal.max():g} from row {diagonal.argmax()} to itself, so it seems "
            f"that {NOT_THE_SAME}"
        )


def with_places(
    origin: Origin,
    reading: Reading,
    names: Sequence[Any],
    sources: Sequence[Any] = (),
    targets: Sequence[Any] = (),
) -> Reading:
    """The reading with the places' names and positions, which must be the same on both sides.

    ``sources`` and ``targets`` are latitudes and longitudes, or None where one was not found.
    """
    keywords = dict(reading.keywords)
    if any(names):
        keywords["names"] = [name or f"row {row}" for row, name in enumerate(names)]
    if sources and None not in sources:
        keywords |= {"coords": sources, "metric": "haversine"}
        # A service may snap a place to one road for leaving, and to another for arriving.
        if targets and None not in targets and not np.allclose(sources, targets, 0, 0.005):
            raise origin.error(NOT_THE_SAME)
    _check_diagonal(origin, keywords["matrix"])
    return reading._replace(keywords=keywords)
