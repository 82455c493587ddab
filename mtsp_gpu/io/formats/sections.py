"""The syntax of TSPLIB and VRPLIB: keywords with a value, and sections of lines."""

import re
from typing import Any

import numpy as np

from mtsp_gpu.io.reading import Origin
from mtsp_gpu.io.tabular import numbers
from mtsp_gpu.model import checks
from mtsp_gpu.support.arrays import Floats

_KEYWORD = re.compile(r"([A-Za-z_]{3,})\b\s*[:=]?\s*(.*)")


class File:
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
        rows = self.rows or {row + 1: row for row in range(self.size())}
        for node in set(nodes) - rows.keys():
            raise self.source.error(f"{name} lists node {node:g}, which the file does not have")
        return [rows[node] for node in nodes]

    def names_among(self, name: str) -> list[str]:
        """The name, as a value's or a section's, as far as the file has it."""
        return [own for own in (name, f"{name}_SECTION") if own in {*self.values, *self.sections}]

    def depots(self) -> list[int]:
        nodes = self.nodes("DEPOT_SECTION") if "DEPOT_SECTION" in self.sections else []
        return self.rows_of("DEPOT_SECTION", nodes)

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
