"""Schedules of speeds: their short text, and their replay."""

import base64
import zlib
from collections.abc import Mapping
from contextlib import closing
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import ArrayLike

from ...agents.episode import Outcome, run_episode
from ...envs.core.arrays import Floats
from ...envs.core.errors import InputError
from ...envs.env import HeatPumpTariffEnv


def as_text(speeds: Floats) -> str:
    """One byte for each speed in percent, compressed with zlib and written in Base64."""
    return base64.b64encode(zlib.compress(np.rint(100 * speeds).astype(np.uint8).tobytes(), 9)).decode()


def checked_speeds(schedule: str | ArrayLike, steps: int) -> Floats:
    """The speeds of a schedule or of its text, for an episode of this length."""
    try:
        if isinstance(schedule, str):
            unpacker = zlib.decompressobj()
            percents = unpacker.decompress(base64.b64decode(schedule, validate=True), 10 * steps)
            speeds = np.frombuffer(percents, np.uint8) / 100
            if not unpacker.eof and len(speeds) <= steps:
                raise ValueError("its end is missing")
        else:
            speeds = np.array(schedule, np.float64)
    except (TypeError, ValueError, zlib.error) as error:
        raise InputError(
            f"A schedule is a list of speeds or the text of one, but this is not: {error}."
        ) from None
    if speeds.shape != (steps,):
        raise InputError(
            f"The episode needs a list of {steps} speeds, but the schedule's shape is {speeds.shape}."
        )
    if not ((speeds >= 0) & (speeds <= 1)).all():
        raise InputError("Each speed of a schedule must be a number from 0 to 1.")
    return speeds


def replay_in(env: gymnasium.Env[Any, Any], speeds: Floats) -> Outcome:
    following = iter(speeds.tolist())
    return run_episode(env, lambda _: next(following))


def replay(env_arguments: Mapping[str, Any], schedule: str | ArrayLike) -> Outcome:
    """Apply a schedule in the ordinary env, step by step.

    Args:
        env_arguments: The env's arguments, such as `{"home": 1003, "weather": "year:1005"}`.
        schedule: A speed from 0 to 1 for each step of the episode, or `Hindsight.text`.

    Returns:
        The episode's bill in EUR and its constraints.
    """
    with closing(HeatPumpTariffEnv(**env_arguments)) as env:
        return replay_in(env, checked_speeds(schedule, env.planned_steps))
