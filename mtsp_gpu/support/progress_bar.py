"""A live bar on standard error. It draws nothing unless that is a terminal."""

from __future__ import annotations

from typing import TYPE_CHECKING, Self

from rich import progress
from rich.console import Console

if TYPE_CHECKING:
    from mtsp_gpu.methods.context import Progress


class ProgressBar:
    """A context that can be called with each ``Progress``."""

    def __init__(self) -> None:
        console = Console(stderr=True)
        self._bar = progress.Progress(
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

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def __call__(self, state: Progress) -> None:
        stage = "compiling (kept for next time)" if state.stage == "compiling" else state.stage
        best = "" if state.best is None else f"best {state.best:.7g}"
        self._bar.update(self._task, description=stage, completed=state.fraction, best=best)
