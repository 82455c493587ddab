"""The instances in a batch's inputs, and the names that they go by in its results."""

import glob
import os
import re
from argparse import Namespace
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from mtsp_gpu.cli import inputs
from mtsp_gpu.errors import InputError
from mtsp_gpu.io.depots import is_a_file
from mtsp_gpu.io.formats.registry import readers
from mtsp_gpu.io.reading import Reading
from mtsp_gpu.io.source import Source
from mtsp_gpu.problem import Problem


class Place(NamedTuple):
    """Where an instance is. Its name is the two parts together."""

    folder: str
    """The folder as the user typed it, with its last separator."""
    item: str
    """The file's name and, if it holds several instances, which of them."""


class BatchInputs:
    """Every instance's place, with its problem or the reason that there is none."""

    def __init__(self, flags: Namespace, output: Path | None) -> None:
        self.flags, self.hints, self.fleet = flags, inputs.hints(flags), inputs.fleet_of(flags)
        if output and any(_same_file(Path(name).expanduser(), output) for name in flags.inputs):
            raise InputError(f"{output}: that is an input file; choose another output")
        files: dict[Path, str] = {}
        for file in (file for pattern in flags.inputs for file in _expand(pattern)):
            # The results file and the fleet may lie in an input folder, and are skipped. If the
            # output is really an input, the journal refuses it before anything is written.
            named = (flags.depot, flags.end, flags.visit)
            beside = (output, flags.fleet, *(own for own in named if is_a_file(own, ())))
            others = (Path(other).expanduser() for other in beside if other)
            if not any(_same_file(Path(file), other) for other in others):
                files.setdefault(Path(file).parent.resolve() / Path(file).name, file)
        self.files = list(files.values())
        self.uses_pins: bool | None = None
        """Whether columns such as ``pinned`` name salesmen, if earlier results settle that."""
        # What is not a plain file, such as a pipe, can be read only once.
        self.piped = {
            file: Source(file, self.hints)
            for file in self.files
            if file == "-" or Path(file).is_fifo()
        }
        for source in self.piped.values():
            inputs.refuse_overwriting(source, inputs.outputs_of(flags))

    def __iter__(self) -> Iterator[tuple[Place, Problem | str]]:
        return ((place, problem) for place, problem, _ in self.with_readings())

    def with_readings(self) -> Iterator[tuple[Place, Problem | str, Reading | None]]:
        for file in self.files:
            seen, name = Counter[str](), Path(file).name
            folder = file.removesuffix(name)
            try:
                source = self.piped.get(file) or Source(file, self.hints)
                for label, read in readers(source):
                    seen[label] += 1
                    part = f"#{label}" * bool(label) + f" ({seen[label]})" * (seen[label] > 1)
                    place = Place(folder, name + part)
                    try:
                        reading = self._settled(read().as_asked(self.hints))
                        yield place, *inputs.problem_of(self.flags, source, reading, self.fleet)
                    except InputError as error:
                        yield place, str(error), None
            except InputError as error:
                yield Place(folder, name), str(error), None

    def _settled(self, reading: Reading) -> Reading:
        if self.uses_pins is None or not reading.pins:
            return reading
        heading, allowed = reading.pins.heading, reading.pins.allowed
        unused = tuple(own for own in reading.unused if own != heading)
        return reading._replace(
            keywords=reading.keywords | {"allowed": allowed if self.uses_pins else None},
            doubts=tuple(doubt for doubt in reading.doubts if doubt[0] != "allowed"),
            unused=unused if self.uses_pins else (*unused, heading),
        )


def _same_file(one: Path, other: Path) -> bool:
    both_exist = one.exists() and other.exists()
    return one.samefile(other) if both_exist else one.resolve() == other.resolve()


def _expand(pattern: str) -> list[str]:
    path = Path(pattern).expanduser()
    if path.is_dir():
        found = [
            str(file)
            for file in path.iterdir()
            if file.is_file() and not file.name.startswith((".", "~$"))
        ]
    elif pattern == "-" or path.exists() or not glob.has_magic(pattern):
        return [str(path)]
    else:
        found = [file for file in glob.glob(str(path), recursive=True) if Path(file).is_file()]  # noqa: PTH207
    if not found:
        raise InputError(f"{pattern}: there are no files there")
    return sorted(found)


def names_of(now: Mapping[Place, str | None], before: Mapping[str, str | None]) -> dict[Place, str]:
    """Each instance's name in the results. Both mappings give fingerprints.

    An instance keeps the name that it has there, even if its folder is now spelled differently.
    An old spelling stands for the present folder if it leads to the same place. It also does if the
    folder has moved: a file is gone from the old path, and has the same name and problem here.
    """
    folders = defaultdict(list)
    for name in before.keys() - {"".join(place) for place in now}:
        for cut in (0, *(found.end() for found in re.finditer(r"[/\\]", name))):
            folders[name[cut:]].append(name[:cut])
    real = {folder: os.path.realpath(folder) for each in folders.values() for folder in each}
    real |= {folder: os.path.realpath(folder) for folder in {place.folder for place in now}}
    same = {
        (place.folder, old)
        for place, mark in now.items()
        for old in folders.get(place.item, ())
        if real[old] == real[place.folder]
        or (mark and before[old + place.item] == mark and _is_gone(old, place.item))
    }
    names, taken = {}, set[str]()
    for place in now:
        earlier = (
            old + place.item
            for old in sorted(folders.get(place.item, ()))
            if (place.folder, old) in same and old + place.item not in taken
        )
        own = "".join(place)
        names[place] = own if own in before else next(earlier, own)
        taken.add(names[place])
    return names


def _is_gone(folder: str, item: str) -> bool:
    return not any(
        os.path.lexists(folder + file) for file in (item, item.rpartition("#")[0]) if file
    )
