"""Tuners as text: a built-in name, `module:Class` or `file.py:Class`, with any settings in brackets."""

import ast
import inspect
import re
import sys
from contextlib import redirect_stdout
from functools import partial
from typing import Any

from ..agents.loading import is_reference, load_object
from ..envs.core.errors import InputError, unknown_name
from ..tuners import TUNER_NAMES, tuner_class
from ..tuners.building import Factory, view_settings

_WITH_SETTINGS = re.compile(rf"({'|'.join(TUNER_NAMES)}|.+?:\w+|[\w-]+) *(\(.*)", re.DOTALL)


def parse_tuner(text: str) -> tuple[str, dict[str, Any]]:
    """The name and the settings in `config(beta=3)`. Values are read as literals, and nothing is run."""
    match = _WITH_SETTINGS.fullmatch(text)
    if not match or is_reference(text):  # a file's name may hold brackets
        return text, {}
    name, brackets = match.groups()
    try:
        call = ast.parse(f"tuner{brackets}", mode="eval").body
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and not call.args:
            settings = {one.arg: ast.literal_eval(one.value) for one in call.keywords if one.arg}
            if len(settings) == len(call.keywords):
                return name, settings
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        pass
    raise InputError(
        f"The settings in {text!r} cannot be read. Name each one once, and give it a number, True, False, "
        "quoted text, a list or a dict, as in penalty-bo(penalty=3, acquisition='LCB')."
    )


def find_tuner(text: str) -> Factory:
    """The class that the text names; with settings, a `functools.partial` of it."""
    name, settings = parse_tuner(text)
    cls = tuner_class(name) if name in TUNER_NAMES else _users_class(name)
    if not settings:
        return cls
    arguments = list(inspect.signature(cls).parameters.values())
    if not any(argument.kind is argument.VAR_KEYWORD for argument in arguments):
        valid = [argument.name for argument in arguments[3:] if argument.name != "budget"] + view_settings(
            cls
        )
        for setting in settings:
            if setting not in valid:
                raise unknown_name(f"{name} setting", setting, valid)
    return partial(cls, **settings)


def _users_class(name: str) -> type:
    if not is_reference(name):
        raise InputError(f"{unknown_name('tuner', name, TUNER_NAMES)} Or give module:Class or file.py:Class.")
    with redirect_stdout(sys.stderr):
        found = load_object(name)
    if not (isinstance(found, type) and hasattr(found, "ask") and hasattr(found, "tell")):
        raise InputError(f"{name} is not a tuner: a class with ask() and tell(), best derived from Tuner.")
    return found
