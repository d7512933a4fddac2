"""Schedules of a whole home's actions, in whole thousandths: their short text, and their replay."""

import base64
import lzma
from typing import Any

import numpy as np

from ....agents.episode import Outcome, run_episode
from ....envs.core.arrays import Floats
from ....envs.core.errors import InputError
from ....envs.env import HeatPumpTariffEnv

PARTS = 1000


def rounded(actions: Floats) -> Floats:
    """The nearest actions that a schedule's text can hold."""
    nearest: Floats = np.rint(PARTS * actions.clip(0, 1)) / PARTS
    return nearest


def as_text(actions: Floats) -> str:
    """Two bytes for each value, one entry of the action after the other, in xz and then in Base64."""
    return base64.b64encode(lzma.compress(np.rint(PARTS * actions.T).astype("<u2").tobytes())).decode()


def play(env: HeatPumpTariffEnv, actions: Floats, **reset: Any) -> Outcome:
    following = iter(actions)
    return run_episode(env, lambda _: next(following), **reset)


def replay(env: HeatPumpTariffEnv, text: str, **reset: Any) -> Outcome:
    """Apply a schedule in the ordinary env, step by step.

    Args:
        env: A whole home, unwrapped.
        text: From `Found.text`.
        reset: The `seed` and the `options` of the search.
    """
    env.reset(**reset)
    entries, steps, unpacker = len(env.layout.actions), env.episode.steps, lzma.LZMADecompressor()
    try:
        packed = unpacker.decompress(base64.b64decode(text, validate=True), 2 * entries * steps + 1)
    except (ValueError, lzma.LZMAError) as error:
        raise InputError(f"This is not the text of a whole home's schedule: {error}.") from None
    if not unpacker.eof or len(packed) != 2 * entries * steps:
        raise InputError(
            f"The episode needs {steps} actions of {entries} entries, which this schedule is not."
        )
    return play(env, np.frombuffer(packed, "<u2").reshape(entries, steps).T / PARTS, **reset)
