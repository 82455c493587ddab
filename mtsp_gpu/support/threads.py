"""Run a task on a thread, so that its caller can still respond to Ctrl-C or a deadline."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

Result = TypeVar("Result")


def in_background(task: Callable[[], Result]) -> Future[Result]:
    """Start the task on a thread.

    Python waits for the thread at exit, since cutting one off inside XLA would abort the process.
    """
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
    """Whether the task ends within that time.

    The wait is made of short ones, since on Windows Ctrl-C does not interrupt a wait.
    """
    deadline = time.monotonic() + seconds
    while not future.done() and (left := deadline - time.monotonic()) > 0:
        wait([future], min(left, 0.1))
    return future.done()


def result_of(future: Future[Result]) -> Result:
    finished(future)
    return future.result()
