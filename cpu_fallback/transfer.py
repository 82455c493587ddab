"""Walk the nested arguments of a kernel, to move their arrays."""

from collections.abc import Callable
from typing import Any


def map_arrays(function: Callable[..., Any], *trees: Any) -> Any:
    """Apply ``function`` to the matching arrays of nested tuples and dicts."""
    first = trees[0]
    if first is None:
        return None
    if isinstance(first, dict):
        return {name: map_arrays(function, *(tree[name] for tree in trees)) for name in first}
    if isinstance(first, tuple):
        parts = [map_arrays(function, *branches) for branches in zip(*trees, strict=True)]
        return type(first)(*parts) if hasattr(first, "_fields") else tuple(parts)
    return function(*trees)
