"""Run a task beside a caller that stays free to heed Ctrl-C or a deadline."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

Result = TypeVar("Result")


def in_background(task: Callable[[], Result]) -> Future[Result]:
    """Python waits for the thread at exit: one cut off inside XLA would abort the process."""
    future = Future[Result]()

    def run() -> None:
        try:
            future.set_result(task())
        except BaseException as error:
            future.set_exception(error)

    future.set_running_or_notify_cancel()
    threading.Thread(target=run, daemon=False).start()
    return future


def finished(future: Future[Any], seconds: float = math.inf) -> bool:
    """Wait at most so long. It goes in short turns, since on Windows Ctrl-C ends no wait."""
    deadline = time.monotonic() + seconds
    while not future.done() and (left := deadline - time.monotonic()) > 0:
        wait([future], min(left, 0.1))
    return future.done()


def result_of(future: Future[Result]) -> Result:
    finished(future)
    return future.result()
