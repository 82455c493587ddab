"""A live bar on standard error. It draws nothing unless that is a terminal."""

from __future__ import annotations

import time
from collections.abc import Iterable
from typing import TYPE_CHECKING, Self

from rich import progress
from rich.console import Console, RenderableType

if TYPE_CHECKING:
    from mtsp_gpu.methods.context import Progress


class _SmoothProgress(progress.Progress):
    """Between reports, the bar goes on at the pace that it has had."""

    pace = 0.0, 0.0, 0.0
    """When the last report came, its fraction, and the fraction per second."""

    def get_renderables(self) -> Iterable[RenderableType]:
        at, fraction, rate = self.pace
        for task in self.tasks:
            task.completed = min(fraction + (time.monotonic() - at) * rate, max(fraction, 0.99))
        return super().get_renderables()


class ProgressBar:
    """Shows the bar while it is open as a context. Call it with each ``Progress``."""

    def __init__(self, seconds: float | None = None) -> None:
        """With ``seconds``, the bar fills evenly in that time, and ignores reported fractions."""
        self._timed = bool(seconds)
        console = Console(stderr=True)
        self._bar = _SmoothProgress(
            progress.SpinnerColumn(),
            progress.TextColumn("{task.description}"),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TextColumn("{task.fields[best]}"),
            console=console,
            transient=True,
            refresh_per_second=5,
            redirect_stdout=False,
            disable=not console.is_terminal,
        )
        self._task = self._bar.add_task("starting", total=1.0, best="")
        self._bar.pace = time.monotonic(), 0.0, 1 / seconds if seconds else 0.0

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def __call__(self, state: Progress) -> None:
        stage = "compiling (kept for next time)" if state.stage == "compiling" else state.stage
        best = "" if state.best is None else f"best {state.best:.7g}"
        if not self._timed:
            rate = (
                state.fraction / state.seconds
                if state.stage == "searching" and state.seconds
                else 0.0
            )
            self._bar.pace = time.monotonic(), state.fraction, rate
        self._bar.update(self._task, description=stage, best=best)
