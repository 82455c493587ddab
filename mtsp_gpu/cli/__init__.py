"""The ``mtsp-gpu`` command."""

import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from mtsp_gpu.cli.arguments import parser
from mtsp_gpu.cli.terminal import BAD_INPUT, INTERRUPTED, say, undisturbed
from mtsp_gpu.errors import BackendWarning, InputError, InputWarning


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and give its exit code. A user's error is one line, with no traceback.

    With no ``arguments`` this is the whole process, and after Ctrl-C it ends here and now:
    Python's own exit would wait for a compiler or a solver that is still at work.
    """
    try:
        code = _run(arguments)
    except KeyboardInterrupt:
        code = INTERRUPTED
        with undisturbed():
            say("mtsp-gpu: interrupted")
    if arguments is None and code == INTERRUPTED:
        os._exit(code)  # All that was printed has been flushed.
    return code


def _run(arguments: Sequence[str] | None) -> int:
    options = parser().parse_args(arguments)
    module, name = options.run
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.simplefilter("default", BackendWarning)
        warnings.showwarning = _show_warning
        try:
            return int(getattr(import_module(f"{__name__}.{module}"), name)(options))
        except BrokenPipeError:  # The reader has gone, as `head` does. Python must not flush again.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        except (InputError, OSError) as error:
            say(f"mtsp-gpu: error: {error}")
        except MemoryError:
            say("mtsp-gpu: error: out of memory")
    return BAD_INPUT


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    say(f"mtsp-gpu: warning: {message}")
