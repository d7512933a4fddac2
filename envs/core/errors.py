"""The error for a caller's mistake."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """An argument or a file is wrong. The message names the cause and the remedy."""


class UnknownArgumentError(InputError, TypeError):
    """A `TypeError` too, as tools such as TorchRL probe for an argument and expect Python's usual refusal."""


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a name that is not among the valid ones, with the nearest of them."""
    names = list(valid)
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(names)}.")
