"""The sets of programs that could run a search, and the same once they are ready to be called."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from mtsp_gpu.backends import Backend
from mtsp_gpu.backends.program_cache import Program
from mtsp_gpu.support.threads import in_background, result_of


class Choice(NamedTuple):
    """Programs that together can run a search."""

    about: Any
    """Whatever the search must know in order to call them, such as their plan."""
    programs: Sequence[Program]
    """The most needed first."""
    needed: int
    """How many of them the search cannot begin without."""
    memory: int = 0
    """How many bytes must be free on a device to run them."""


Choices: TypeAlias = Callable[[bool, bool], Iterator[Choice]]
"""Given whether the backend is on a GPU, and whether it compiles: the best choice, and then any
that could stand in for it."""


class Loaded(NamedTuple):
    """A choice that is ready to be called."""

    backend: Backend
    about: Any
    programs: dict[Callable[..., Any], list[Callable[..., Any]]]
    """By kernel, one for each device."""


def first_that_fits(choices: Iterator[Choice], free_bytes: float) -> Choice:
    for choice in choices:
        if choice.memory <= free_bytes:
            return choice
    raise MemoryError("too little memory is free for even the narrowest search")


def compiled(backend: Backend, choice: Choice, *, from_cache: bool = False) -> Loaded:
    """The choice's programs, made side by side. ``from_cache`` leaves out those not found there."""

    def on_each_device(program: Program) -> list[Any]:
        found = []
        for device in range(backend.device_count):
            with backend.on_worker(device):
                if from_cache:
                    found.append(backend.load(program))  # type: ignore[attr-defined]
                else:
                    found.append(backend.compile(program.kernel, program.static, *program.example))
        return found

    if backend.compiles:
        tasks = [in_background(partial(on_each_device, each)) for each in choice.programs]
        made = [result_of(task) for task in tasks]
    else:
        made = [on_each_device(each) for each in choice.programs]
    pairs = zip(choice.programs, made, strict=True)
    return Loaded(backend, choice.about, {each.kernel: own for each, own in pairs if all(own)})
