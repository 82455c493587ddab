import inspect
from copy import deepcopy
from functools import wraps
from types import SimpleNamespace

import mtsp_gpu as mtsp


def solve(problem, method="memetic", iterations=None, seed=0, **settings):
    return mtsp.solve(
        problem, method, iterations=iterations, seed=seed, settings=settings, backend="numpy"
    )


def spy(monkeypatch, module, name):
    """A list that gets each call's arguments by name, with its ``result``."""
    calls, real = [], getattr(module, name)

    @wraps(real)
    def record(*by_place, **by_name):
        arguments = _as_they_are_now(inspect.signature(real).bind(*by_place, **by_name).arguments)
        result = real(*by_place, **by_name)
        calls.append(SimpleNamespace(**arguments, result=result))
        return result

    monkeypatch.setattr(module, name, record)
    return calls


def _as_they_are_now(arguments):
    """Callers may write to them later."""
    return {
        name: deepcopy(value) if name in ("population", "cost") else value
        for name, value in arguments.items()
    }
