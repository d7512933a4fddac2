"""An agent's memory as plain data, so that the next process can go on without a pickle.

It holds the numbers, texts and arrays among the agent's attributes, also those within containers and objects.
"""

import base64
import zlib
from collections import deque
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

MAX_DEPTH = 10
_SEQUENCES: dict[str, Any] = {"list": list, "tuple": tuple, "deque": deque}


def memory_of(value: Any, met: dict[int, Any] | None = None, depth: int = 0) -> list[Any] | None:
    """A kind and its content, or None for what is not kept."""
    met = {} if met is None else met
    if isinstance(value, float | np.floating):
        return ["float", repr(float(value))]  # JSON has no NaN
    if isinstance(value, bool | int | str | np.integer | np.bool_ | None):
        return ["plain", value.item() if isinstance(value, np.generic) else value]
    if isinstance(value, np.ndarray):
        packed = base64.b64encode(zlib.compress(value.tobytes(), 1)).decode()
        return None if value.dtype.hasobject else ["array", value.dtype.str, value.shape, packed]
    is_fixed = getattr(getattr(value, "__dataclass_params__", None), "frozen", False)
    if depth > MAX_DEPTH or is_fixed or isinstance(value, type | ModuleType | FunctionType | MethodType):
        return None
    for kind, sequence in _SEQUENCES.items():
        if isinstance(value, sequence):
            return [kind, [memory_of(part, met, depth + 1) for part in value]]
    if isinstance(value, dict):
        return ["dict", memory_of(list(value.items()), met, depth + 1)]
    if id(value) in met or not hasattr(value, "__dict__"):
        return None
    met[id(value)] = value
    return ["object", {name: memory_of(part, met, depth + 1) for name, part in vars(value).items()}]


def recalled(value: Any, memory: list[Any] | None) -> Any:
    """`value`, a part of a newly built agent, as it was. Arrays and objects are changed in place."""
    match memory:
        case ["float", text]:
            return float(text)
        case ["plain", plain]:
            return plain
        case ["array", dtype, shape, packed]:
            fits = isinstance(value, np.ndarray) and (value.dtype.str, [*value.shape]) == (dtype, [*shape])
            kept = np.frombuffer(zlib.decompress(base64.b64decode(packed)), value.dtype if fits else dtype)
            if not fits:
                return kept.reshape(shape).copy()
            if value.flags.writeable:
                value[...] = kept.reshape(shape)
        case ["dict", items]:
            is_dict = isinstance(value, dict)
            entries, value = recalled(list(value.items()) if is_dict else [], items), value if is_dict else {}
            value.clear()
            value.update(entries)
        case ["object", attributes] if hasattr(value, "__dict__"):
            for name, part in attributes.items():
                if part is not None:
                    vars(value)[name] = recalled(vars(value).get(name), part)
        case [kind, parts] if kind in _SEQUENCES:
            old = list(value) if isinstance(value, _SEQUENCES[kind]) else []
            new = [recalled(old[at] if at < len(old) else None, part) for at, part in enumerate(parts)]
            if hasattr(value, "_make"):
                return value._make(new)
            return deque(new, getattr(value, "maxlen", None)) if kind == "deque" else _SEQUENCES[kind](new)
    return value
