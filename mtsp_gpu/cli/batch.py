"""``mtsp-gpu batch``.

The inputs are read twice: once to count the instances and compare them with the results so far,
and again, a window at a time, to solve those that are missing.
"""

import logging
import time
from argparse import Namespace
from collections import Counter
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, replace
from typing import Any

from mtsp_gpu.batch import stream
from mtsp_gpu.batch.answers import failure
from mtsp_gpu.batch.journal import Entry, Journal, line_of
from mtsp_gpu.cli import inputs
from mtsp_gpu.cli.earlier import DIFFERENT, Match, matched
from mtsp_gpu.cli.instances import BatchInputs, Place, names_of
from mtsp_gpu.cli.terminal import NOT_MET, say, show
from mtsp_gpu.errors import InputError
from mtsp_gpu.fewest import fewest_with
from mtsp_gpu.io import stored
from mtsp_gpu.io.writers import check_output
from mtsp_gpu.io.writers.totals import counted
from mtsp_gpu.methods.context import Progress
from mtsp_gpu.methods.shared.incumbent import NOT_SEARCHED
from mtsp_gpu.problem import Problem
from mtsp_gpu.solution import Solution
from mtsp_gpu.solve import Options, listening
from mtsp_gpu.support.text import figure

_HANDLING = 2.5e-4
"""The seconds that it takes to write a result."""


def batch(flags: Namespace) -> int:
    options, began = inputs.options(flags), time.perf_counter()
    output = check_output(flags.output, None) if flags.output else None
    instances = BatchInputs(flags, output)
    recorded = {name: value for name, value in asdict(options).items() if name != "backend"}
    if fewest := flags.salesmen == inputs.FEWEST:
        recorded["salesmen"] = inputs.FEWEST
        if flags.scheduler:
            raise InputError("-m fewest cannot be run on a cluster")
    with ExitStack() as stack:
        journal = stack.enter_context(Journal(output)) if output else None
        before = dict(journal.entries) if journal else {}
        found = matched(instances, before)
        if not flags.quiet:
            _name_what_is_left_out(found)
        names = names_of(
            {place: own.mark for place, own in found.items()},
            {name: entry.fingerprint for name, entry in before.items()},
        )
        marks = {names[place]: own.mark for place, own in found.items()}
        done = _finished(flags, before, {names[place]: found[place] for place in found}, recorded)
        kept, executor = len(done), stack.enter_context(_cluster(flags.scheduler))
        listener = stack.enter_context(listening(not flags.quiet, options))
        count = sum(mark is not None and name not in done for name, mark in marks.items())
        if options.time_limit and kept:  # The instances that are left get their share of it.
            options = replace(options, time_limit=options.time_limit * max(count, 1) / len(marks))
        skipped, advice = 0, ""
        left = (
            (name, problem)
            for place, problem in instances
            if (name := names.get(place, "".join(place))) not in done
        )
        results = (
            _fewest(left, count, options)
            if fewest
            else _results(left, count, options, executor, flags.began)
        )
        for name, solution in results:
            if solution.status == "interrupted":
                continue  # It is not recorded, so the next run solves it.
            stays = solution.status == "failed" and _is_result(before.get(name))
            if not stays:
                _record(journal, line_of(name, solution, recorded, marks.get(name)))
            done[name] = Entry(marks.get(name), recorded, solution.status, solution.objective)
            skipped += NOT_SEARCHED in solution.message
            advice = solution.advice
            if not solution.feasible:
                reason = solution.message.removeprefix(name + ": ")
                say(f"mtsp-gpu: {name}: {reason}" + "; its earlier result stays" * stays)
            if listener:
                listener(Progress(f"{len(done)} of {len(marks)}", len(done) / len(marks), 0, None))
        if journal:
            journal.tidy()
    if skipped:
        say(f"mtsp-gpu: warning: the time ran out before {skipped} instances were searched")
    if advice and not flags.quiet:
        say(f"mtsp-gpu: {advice}")
    return _summarise(flags, done, kept, time.perf_counter() - began)


def _name_what_is_left_out(found: dict[Place, Match]) -> None:
    first = {own.left_out: place for place, own in reversed(found.items()) if own.left_out}
    for columns, place in reversed(first.items()):
        say(f"{''.join(place)} and any like it: not used: {columns}")


def _record(journal: Journal | None, line: str) -> None:
    if journal is None:
        show(line)
        return
    try:
        journal.append(line)
    except OSError as error:
        raise InputError(
            f"{journal.path}: cannot be written: {error.strerror}; the same command will resume"
        ) from None


def _is_result(entry: Entry | None) -> bool:
    return entry is not None and entry.status != "failed"


def _finished(
    flags: Namespace,
    before: dict[str, Entry],
    matches: dict[str, Match],
    options: dict[str, Any],
) -> dict[str, Entry]:
    """The earlier results that need not be solved again. Failures are tried again."""
    standing = {}
    for name, entry in before.items():
        if name not in matches or not _is_result(entry) or matches[name].mark is None:
            continue
        changed = ["-m was a number"] * ("salesmen" in options.keys() - entry.options.keys())
        changed += [
            f"{key} was {value}"
            for key, value in entry.options.items()
            if not _agrees(value, options.get(key))
        ]
        changed += [matches[name].difference or DIFFERENT] * (
            entry.fingerprint != matches[name].mark
        )
        if not changed:
            standing[name] = entry
        elif not flags.redo_changed:
            raise InputError(
                f"{flags.output} has a result for {name}, but something has changed: {changed[0]}; "
                "choose another --output, or add --redo-changed to replace such results"
            )
    return standing


def _agrees(then: Any, now: Any) -> bool:
    """Whether an option is unchanged. Settings that a later release has added do not count."""
    return (
        then.items() <= now.items()
        if isinstance(then, dict) and isinstance(now, dict)
        else bool(then == now)
    )


def _results(
    instances: Iterable[tuple[str, Problem | str]],
    count: int,
    options: Options,
    executor: Executor | None,
    began: float,
) -> Iterator[tuple[str, Solution]]:
    names: list[str] = []
    unreadable: list[tuple[str, Solution]] = []

    def problems() -> Iterator[Problem]:
        for name, problem in instances:
            if isinstance(problem, str):
                unreadable.append((name, failure(None, options, problem)))
            else:
                names.append(name)
                yield problem

    for index, solution in stream(problems(), count, options, executor, None, began, _HANDLING):
        yield names[index], solution
    yield from unreadable


def _fewest(
    instances: Iterable[tuple[str, Problem | str]], count: int, options: Options
) -> Iterator[tuple[str, Solution]]:
    """Find each instance's fewest salesmen in turn, with an equal share of the time left."""
    end = time.perf_counter() + (options.time_limit or 0)
    for name, problem in instances:
        if isinstance(problem, str):
            yield name, failure(None, options, problem)
            continue
        share, count = max(end - time.perf_counter(), 1e-3) / max(count, 1), count - 1
        try:
            solution = fewest_with(
                problem, replace(options, time_limit=options.time_limit and share)
            )
        except InputError as error:
            solution = failure(problem, options, str(error))
        if solution.status == "interrupted":
            raise KeyboardInterrupt
        end += solution.compile_time
        yield name, solution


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
    # The batch reports a lost scheduler in one line, so Dask's own tracebacks are silenced.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        yield client.get_executor(pure=False)
    finally:
        with suppress(OSError):
            client.close(timeout=2)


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
            f"{counted(len(done), 'instance')} in {seconds:.1f} s: {', '.join(parts)}"
        )
    return 0 if len(solved) == len(done) else NOT_MET
