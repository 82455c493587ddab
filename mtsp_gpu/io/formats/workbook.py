"""An .xlsx workbook: the first sheet that holds a table."""

import re

from mtsp_gpu.errors import InputError
from mtsp_gpu.io.reading import Readers
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.tabular import grid, tables

OF_A_FLEET = re.compile(r"fleet|(vehicle|driver|truck|van|robot|drone)s|salesmen", re.IGNORECASE)
OF_DEPOTS = re.compile(r"(depot|warehouse|base|hub)s?", re.IGNORECASE)
"""The titles of sheets that hold the stops only if no other sheet does."""


def recognises(source: Source) -> bool:
    return source.head.startswith(b"PK\x03\x04")


def readers(source: Source) -> Readers:
    sheets, errors = [sheet for sheet in grid.from_workbook(source) if sheet[1].rows], []
    sheets.sort(key=lambda own: any(of.fullmatch(own[0].strip()) for of in (OF_A_FLEET, OF_DEPOTS)))
    for title, cells in sheets:
        try:
            found = list(tables.readers(cells))
        except InputError as error:
            errors.append(error)
            continue
        if len(sheets) > 1:
            fleet = [own for own, _ in sheets if OF_A_FLEET.fullmatch(own.strip()) and own != title]
            advice = "".join(f" (--fleet-sheet {own} reads the fleet)" for own in fleet[:1])
            advice *= not (source.hints.has_fleet or source.hints.all_rules)
            if "" in source.hints.bases:  # The user gives no depot.
                bases = [own for own, _ in sheets if OF_DEPOTS.fullmatch(own.strip())]
                if bases and title not in bases:
                    advice += f" (give the workbook as the depot too, to read {bases[0]!r})"
            source.warn(
                f"of its {len(sheets)} sheets, only {title!r} is read for the stops{advice}"
            )
        yield from found
        return
    raise errors[0] if errors else source.error("holds no rows")
