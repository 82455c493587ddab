"""A file of one service's reply, or of several: as a list, or one after another."""

import json
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from mtsp_gpu.errors import InputError
from mtsp_gpu.io.formats.replies import errors, google, osrm, valhalla
from mtsp_gpu.io.formats.replies.matrices import guarded, matrix_reading
from mtsp_gpu.io.formats.replies.pages import Page, joined
from mtsp_gpu.io.reading import Origin, Readers, Reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.support.arrays import Floats

_SERVICES = (osrm, google, valhalla)
_NOT_THE_SAME = "its origins are not its destinations; ask for the same places, in the same order"
_GAP = re.compile(r"[\s,]*")


def _service_of(reply: Any) -> Any:
    return next((service for service in _SERVICES if service.is_reply(reply)), None)


def _is_answer(document: Any) -> bool:
    return bool(_service_of(document) or errors.reason_in(document))


def _replies(source: Source) -> Iterator[Any]:
    try:
        document = source.document
    except InputError:
        place = 0
        while (gap := _GAP.match(source.text, place)) and gap.end() < len(source.text):
            try:
                document, place = json.JSONDecoder().raw_decode(source.text, gap.end())
            except (RecursionError, ValueError):
                line = source.text.count("\n", 0, gap.end()) + 1
                source.parse_json(source.text[gap.end() :], line)  # This names the fault.
                raise source.error("is not valid JSON", line) from None
            yield document
    else:
        is_list = isinstance(document, list) and not _service_of(document)
        yield from document if is_list else [document]


def recognises(source: Source) -> bool:
    try:
        return _is_answer(next(_replies(source), None))
    except InputError:
        return False


def readers(source: Source) -> Readers:
    replies = list(_replies(source))
    service = _service_of(replies[0])
    for number, reply in enumerate(replies, 1):
        which = f"its page {number} " * (len(replies) > 1)
        if reason := errors.reason_in(reply):
            raise source.error(f"{which}is a routing service's error, not a matrix: {reason}")
        if _service_of(reply) is not service:
            raise source.error(f"{which}is not a reply like the first")
    yield "", guarded(source, service.TITLE, partial(_read, source, service, replies))


def _read(source: Source, service: Any, replies: list[Any]) -> Reading:
    page = joined(source, [page for reply in replies for page in service.pages(source, reply)])
    reading = matrix_reading(source, page.tables, page.title, page.units)
    keywords = reading.keywords | _places(source, page)
    _mend(source, keywords["matrix"])
    _check_diagonal(source, keywords["matrix"])
    return reading._replace(keywords=keywords)


def _places(origin: Origin, page: Page) -> dict[str, Any]:
    """The places' names and positions, which must be the same on both sides."""
    keywords: dict[str, Any] = {}
    if any(own.name for own in page.origins):
        keywords["names"] = [own.name or f"row {row}" for row, own in enumerate(page.origins)]
    sides = page.origins, page.destinations
    sources, targets = ([own.position for own in side if own.position] for side in sides)
    if not sources and not targets and list(sides[0]) != list(sides[1]):
        raise origin.error(_NOT_THE_SAME)
    if sources and len(sources) == len(page.origins):
        keywords |= {"coords": sources, "metric": "haversine"}
        # A service may snap a place to one road for leaving, and to another for arriving.
        if len(targets) == len(sources) and not np.allclose(sources, targets, 0, 0.005):
            raise origin.error(_NOT_THE_SAME)
    return keywords


def _mend(origin: Origin, matrix: Floats) -> None:
    """Forbid each link that has no figure, and take a negative one for 0.

    OSRM gives slightly negative figures between places that it snaps to one stretch of road.
    """
    for wrong, value, found, outcome in (
        (np.isnan(matrix), np.inf, "no figure", "is forbidden"),
        (matrix < 0, 0, "the negative figure {:g}", "counts as 0"),
    ):
        links = np.argwhere(wrong & ~np.eye(len(matrix), dtype=bool))
        for a, b in links[:1]:
            origin.warn(
                f"it has {found.format(matrix[a, b])} from row {a} to row {b}, so that link "
                + outcome
                + f", like {len(links) - 1} more" * (len(links) > 1)
            )
        matrix[wrong] = value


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
            f"that {_NOT_THE_SAME}"
        )
