"""The ``mtsp-gpu`` command."""

import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from mtsp_gpu.cli.arguments import parser
from mtsp_gpu.cli.terminal import BAD_INPUT, INTERRUPTED, say
from mtsp_gpu.errors import InputError, InputWarning


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and give its exit code. A user's error is one line, with no traceback."""
    options = parser().parse_args(arguments)
    module, name = options.run
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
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
        except KeyboardInterrupt:
            say("mtsp-gpu: interrupted")
            return INTERRUPTED
    return BAD_INPUT


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    say(f"mtsp-gpu: warning: {message}")
