"""Run chunks on an executor, so that each problem gets exactly one result."""

import time
import warnings
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

from mtsp_gpu.batch.answers import Result
from mtsp_gpu.batch.chunks import Chunk, Clock, Share
from mtsp_gpu.batch.local import failed, solve_chunk
from mtsp_gpu.errors import BackendError, BackendWarning, InputError
from mtsp_gpu.solve import Options

_ATTEMPTS = 3
_SECONDS_BETWEEN_LOOKS = 1.0
"""How long to wait for a result before checking that the cluster is still there."""
_SCHEDULER_TIMEOUT = 20.0
"""Seconds after which a scheduler that does not answer counts as gone."""
_PATIENCE = 10.0
"""Seconds for which a cluster may have no workers before chunks are solved here meanwhile."""


class _Sent(NamedTuple):
    chunk: Chunk
    share: Share
    attempt: int


def as_executor(given: Any) -> Executor:
    """A Dask client has ``submit`` too, but only its executor gives standard futures."""
    if hasattr(given, "get_executor"):
        given = given.get_executor(pure=False)
    if not hasattr(given, "submit"):
        raise InputError(
            "executor must be a concurrent.futures.Executor or a Dask Client; "
            f"got {type(given).__name__}"
        )
    return given


def workers_of(executor: Any) -> int:
    return _count_workers(as_executor(executor)) or 1


def _count_workers(executor: Any) -> int | None:
    """The workers that there are now, or None if the scheduler is gone.

    ``Executor`` has no way to ask, so this looks where Dask and the standard pools keep it.
    """
    client = getattr(executor, "_client", None)
    if client is None:
        return int(getattr(executor, "_max_workers", 1))
    with suppress(OSError, RuntimeError, AttributeError):  # Time-outs and closed connections.
        if client.status == "running":
            return len(client.nthreads(callback_timeout=_SCHEDULER_TIMEOUT))
    return None


class Dispatcher:
    """Keeps each worker busy with one chunk, and sends a lost chunk again.

    What the executor cannot run, because it has broken or has no workers, is solved here.
    """

    def __init__(self, executor: Executor, options: Options, clock: Clock) -> None:
        self.executor, self.options, self.clock = as_executor(executor), options, clock
        self._running: dict[Future[Result], _Sent] = {}
        self._broken, self._workers = False, clock.workers
        self._empty_since: float | None = None
        self._long_empty = False
        """Whether the cluster had no workers at the last look, and has long had none."""

    def run(self, chunks: Iterator[Chunk]) -> Iterator[tuple[Chunk, Result]]:
        try:
            while True:
                for chunk in islice(chunks, max(self._most_running - len(self._running), 0)):
                    self._send(_Sent(chunk, self.clock.share(self.options, chunk), 1))
                if not self._running:
                    return
                done = wait(self._running, _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED).done
                for future in done:
                    yield from self._collect(future, self._running.pop(future))
                if not done:
                    self._check_cluster()
        finally:
            for future in self._running:
                self._cancel(future)

    @property
    def _most_running(self) -> int:
        return 1 if self._broken or self._long_empty else self._workers

    def _send(self, sent: _Sent) -> None:
        if self._long_empty and not self._broken:
            self._long_empty = _count_workers(self.executor) == 0
        try:
            if not self._broken and not self._long_empty:
                self._running[self.executor.submit(solve_chunk, sent.chunk.load, sent.share)] = sent
                return
        except Exception as error:
            if not isinstance(error, BrokenExecutor) and _count_workers(self.executor) is not None:
                raise
            self._give_up()
        self._solve_here(sent)

    def _solve_here(self, sent: _Sent) -> None:
        future = Future[Result]()
        future.set_result(solve_chunk(sent.chunk.load, sent.share))
        self._running[future] = sent

    def _collect(self, future: Future[Result], sent: _Sent) -> Iterator[tuple[Chunk, Result]]:
        try:
            result = future.result()
        except BackendError:
            raise
        except Exception as error:
            if _count_workers(self.executor) is None:
                self._give_up()
            if sent.attempt < _ATTEMPTS or self._broken:
                self._send(sent._replace(attempt=sent.attempt + 1))
                return
            message = f"the executor lost it {sent.attempt} times: {type(error).__name__}: {error}"
            result = failed(sent.chunk.load, self.options, message)
        self.clock.excuse(result.compile_time)
        yield sent.chunk, result
        if result.interrupted:
            raise KeyboardInterrupt

    def _check_cluster(self) -> None:
        """Take a chunk back from a cluster that is gone, or has long been empty."""
        present = None if self._broken else _count_workers(self.executor)
        if present:
            if self._empty_since is not None:
                self._workers = max(self._workers, present)
            self._empty_since = None
            return
        if present is None:
            self._give_up()
        elif self._empty_since is None:
            self._empty_since = time.monotonic()
            _warn(f"the cluster has no workers; from {_PATIENCE:g} s on, chunks are solved here")
        self._long_empty = time.monotonic() - (self._empty_since or 0) >= _PATIENCE
        if self._broken or self._long_empty:
            future = next(iter(self._running))
            self._cancel(future)
            self._solve_here(self._running.pop(future))

    def _give_up(self) -> None:
        if not self._broken:
            _warn("the executor has broken or its scheduler is gone, so the rest is solved here")
        self._broken = True

    def _cancel(self, future: Future[Result]) -> None:
        if not self._broken:  # Dask would wait for its scheduler to confirm.
            future.cancel()


def _warn(message: str) -> None:
    warnings.warn(message, BackendWarning, stacklevel=1)
