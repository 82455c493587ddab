"""``mtsp-gpu batch``.

The inputs are read twice: once to count the instances and compare them with the results so far,
and again, a window at a time, to solve those that are missing.
"""

import glob
import time
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from mtsp_gpu.batch import stream
from mtsp_gpu.batch.chunks import failure
from mtsp_gpu.cli import inputs
from mtsp_gpu.cli.terminal import NOT_MET, figure, say, show
from mtsp_gpu.errors import InputError
from mtsp_gpu.io import reader, stored
from mtsp_gpu.io.journal import Entry, Journal, fingerprint, line_of
from mtsp_gpu.io.source import Source
from mtsp_gpu.io.writers import check_output
from mtsp_gpu.methods.context import Progress
from mtsp_gpu.problem import Problem
from mtsp_gpu.solution import Solution
from mtsp_gpu.solve import Options, listening


class _Inputs:
    """Every instance's name, with its problem or the reason that there is none."""

    def __init__(self, flags: Namespace, output: Path | None) -> None:
        self.flags, self.hints = flags, inputs.hints(flags)
        self.files = list(
            dict.fromkeys(file for pattern in flags.inputs for file in _expand(pattern))
        )
        if output and any(Path(name).resolve() == output.resolve() for name in flags.inputs):
            raise InputError(f"{output}: that is an input file; choose another output")
        self.files = [
            file for file in self.files if not output or Path(file).resolve() != output.resolve()
        ]
        # What is not a plain file, such as a pipe, can be read only once.
        self.piped = {
            file: Source(file, self.hints)
            for file in self.files
            if file == "-" or Path(file).is_fifo()
        }

    def __iter__(self) -> Iterator[tuple[str, Problem | str]]:
        for file in self.files:
            seen: Counter[str] = Counter()
            try:
                source = self.piped.get(file) or Source(file, self.hints)
                for label, read in reader.readers(source):
                    seen[label] += 1
                    name = (
                        file + f"#{label}" * bool(label) + f" ({seen[label]})" * (seen[label] > 1)
                    )
                    try:
                        yield name, inputs.problem_of(self.flags, source, read())
                    except InputError as error:
                        yield name, str(error)
            except InputError as error:
                yield file, str(error)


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


def batch(flags: Namespace) -> int:
    options, began = inputs.options(flags), time.perf_counter()
    output = check_output(flags.output, None) if flags.output else None
    instances = _Inputs(flags, output)
    marks = {
        name: fingerprint(problem) if isinstance(problem, Problem) else None
        for name, problem in instances
    }
    recorded = {name: value for name, value in asdict(options).items() if name != "backend"}
    with ExitStack() as stack:
        journal = stack.enter_context(Journal(output)) if output else None
        done = _finished(journal, marks, recorded, redo=flags.redo_changed) if journal else {}
        kept, executor = len(done), stack.enter_context(_cluster(flags.scheduler))
        listener = stack.enter_context(listening(not flags.quiet))
        count = sum(mark is not None and name not in done for name, mark in marks.items())
        if options.time_limit and kept:  # What is left gets the share that it would have had.
            options = replace(options, time_limit=options.time_limit * max(count, 1) / len(marks))
        for name, solution in _results(instances, set(done), count, options, executor):
            if solution.status == "interrupted":
                continue  # Not finished, so the next run takes it up.
            try:
                (journal.append if journal else show)(line_of(name, solution, recorded))
            except OSError as error:
                if not journal:
                    raise
                raise InputError(
                    f"{output}: cannot be written: {error.strerror}; the same command will resume"
                ) from None
            done[name] = Entry(marks.get(name), recorded, solution.status, solution.objective)
            if not solution.feasible:
                say(f"mtsp-gpu: {name}: {solution.message.removeprefix(name + ': ')}")
            if listener:
                listener(Progress(f"{len(done)} of {len(marks)}", len(done) / len(marks), 0, None))
        if journal:
            journal.sync()
    return _summarise(flags, done, kept, time.perf_counter() - began)


def _finished(
    journal: Journal, marks: dict[str, str | None], options: dict[str, Any], *, redo: bool
) -> dict[str, Entry]:
    """The results that stand. Failures are tried again."""
    known = {name: entry for name, entry in journal.entries.items() if name in marks}
    stale = {name for name, entry in known.items() if entry.status == "failed"}
    for name, entry in known.items():
        changed = [
            f"{key} was {value}"
            for key, value in entry.options.items()
            if not _agrees(value, options.get(key))
        ]
        changed += ["its problem was different"] * (entry.fingerprint != marks[name])
        if changed and name not in stale:
            if not redo:
                raise InputError(
                    f"{journal.path} has a result for {name}, but something has changed: "
                    f"{changed[0]}; "
                    "choose another --output, or add --redo-changed to replace such results"
                )
            stale.add(name)
    journal.drop(stale)
    return {name: entry for name, entry in known.items() if name not in stale}


def _agrees(then: Any, now: Any) -> bool:
    """Settings that a later release has added do not count as a change."""
    return (
        then.items() <= now.items()
        if isinstance(then, dict) and isinstance(now, dict)
        else bool(then == now)
    )


def _results(
    instances: _Inputs, done: set[str], count: int, options: Options, executor: Executor | None
) -> Iterator[tuple[str, Solution]]:
    names: list[str] = []
    unreadable: list[tuple[str, Solution]] = []

    def problems() -> Iterator[Problem]:
        for name, problem in instances:
            if isinstance(problem, str):
                unreadable.append((name, failure(None, options, problem)))
            elif name not in done:
                names.append(name)
                yield problem

    for index, solution in stream(problems(), count, options, executor, None):
        yield names[index], solution
    yield from unreadable


@contextmanager
def _cluster(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; install the dask extra of mtsp-gpu") from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)


def _summarise(flags: Namespace, done: dict[str, Entry], kept: int, seconds: float) -> int:
    statuses = Counter(entry.status for entry in done.values())
    solved = [
        entry.objective or 0.0 for entry in done.values() if entry.status in ("optimal", "feasible")
    ]
    mean = sum(solved) / len(solved) if solved else None
    if flags.json and flags.output:
        show(
            stored.dumps(
                {
                    "instances": len(done),
                    "kept": kept,
                    "statuses": statuses,
                    "mean_objective": mean,
                    "seconds": seconds,
                }
            )
        )
    elif flags.output or not flags.quiet:
        parts = [f"{number} {status}" for status, number in sorted(statuses.items())]
        parts += [f"{kept} kept from before"] * bool(kept) + (
            [] if mean is None else [f"mean objective {figure(mean)}"]
        )
        (show if flags.output else say)(
            f"{len(done)} instances in {seconds:.1f} s: {', '.join(parts)}"
        )
    return 0 if len(solved) == len(done) else NOT_MET
