"""The ``mtsp-gpu`` command."""

import os
import sys
import threading
import time
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from mtsp_gpu._started import STARTED
from mtsp_gpu.cli.arguments import parser
from mtsp_gpu.cli.terminal import BAD_INPUT, INTERRUPTED, say, undisturbed
from mtsp_gpu.errors import BackendWarning, InputError, InputWarning


def main(arguments: Sequence[str] | None = None, *, began: float | None = None) -> int:
    """Run a command and give its exit code. A user's error is one line, with no traceback."""
    try:
        return _run(arguments, time.perf_counter() if began is None else began)
    except KeyboardInterrupt:
        with undisturbed():
            say("mtsp-gpu: interrupted")
        return INTERRUPTED


def process() -> NoReturn:
    """Run ``main`` as the whole process, counting a time limit from the start of the process.

    It may leave through ``os._exit``, since a normal exit would wait for any compilation that is
    still running, and shutting JAX down is slow.
    """
    code = main(began=STARTED)
    with undisturbed():
        if code == INTERRUPTED or "jax" in sys.modules or threading.active_count() > 1:
            os._exit(code)  # All that was printed has been flushed.
    sys.exit(code)


def _run(arguments: Sequence[str] | None, began: float) -> int:
    options = parser().parse_args(arguments)
    module, name = options.run
    options.began = began
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.simplefilter("default", BackendWarning)
        warnings.showwarning = _show_warning
        try:
            return int(getattr(import_module(f"{__name__}.{module}"), name)(options))
        except BrokenPipeError:  # A reader such as `head` has closed the pipe, so stop writing.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        except (InputError, OSError) as error:
            say(f"mtsp-gpu: error: {error}")
        except MemoryError:
            say("mtsp-gpu: error: out of memory")
    return BAD_INPUT


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    say(f"mtsp-gpu: warning: {message}")
