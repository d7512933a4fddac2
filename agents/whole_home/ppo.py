"""Runs the policies that examples/train_ppo.py trains for whole homes. It needs no torch."""

import io
import zlib
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from ...envs.core.arrays import Floats, Floats32
from ...envs.core.errors import InputError
from ...envs.core.stored import write_whole
from ...envs.core.text import FilePath
from ...envs.simulation.layout import Layout, Seen
from ...envs.simulation.observation import SEEN_TEMPERATURE
from ..built_in import BuiltInAgent
from ..parameters import anything, whole, with_parameters

SHIPPED_SEEDS = 3


class Policy(NamedTuple):
    """A network with two hidden layers. The last row of each matrix holds its biases."""

    about: str
    repeat: int
    """The steps for which an action is held."""
    names: NDArray[np.str_]
    """Of the entries of the observation that it reads."""
    inputs: Floats
    """From those entries to the network's inputs, which are then clipped."""
    clip: float
    first: Floats
    second: Floats
    outputs: Floats

    def action(self, entries: Floats32) -> Floats:
        values = _through(self.inputs, entries).clip(-self.clip, self.clip)
        for layer in (self.first, self.second):
            values = np.maximum(_through(layer, values), 0.0)
        return _through(self.outputs, values).clip(0.0, 1.0)

    def save(self, path: FilePath) -> None:
        """As NumPy's plain arrays, in a .npz file."""
        np.savez_compressed(content := io.BytesIO(), **self._asdict())
        write_whole(Path(path).expanduser(), content.getvalue())


def _through(layer: Floats, values: Floats | Floats32) -> Floats:
    sums: Floats = values @ layer[:-1] + layer[-1]
    return sums


def read_policy(path: FilePath) -> Policy:
    try:
        with Path(path).expanduser().open("rb") as file:
            stored = np.lib.npyio.NpzFile(file, allow_pickle=False)
            about, repeat, names, inputs, clip, *rest = (stored[name] for name in Policy._fields)
        layers = [layer.astype(np.float64) for layer in (inputs, *rest)]
        policy = Policy(str(about), int(repeat), names.astype(str), layers[0], float(clip), *layers[1:])
        shape = policy.action(np.zeros(len(names), np.float32)).shape
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from None
    except (BadZipFile, zlib.error, LookupError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a policy that examples/train_ppo.py wrote: {error}") from None
    is_finite = all((np.abs(layer) < 1e9).all() for layer in layers) and policy.clip > 0
    if not is_finite or policy.repeat < 1 or shape != (len(Layout(context=True, devices=True).actions),):
        raise InputError(f"{path}: a policy needs finite weights, seven outputs, and a repeat of 1 or more.")
    return policy


@with_parameters
class PPO(BuiltInAgent):
    """A network that Stable-Baselines3's PPO trained on development whole homes. It holds no rule."""

    # fmt: off
    seed: int = whole(0, 0, SHIPPED_SEEDS - 1, help="Which of the shipped training runs to use.")
    weights: FilePath | None = anything(None,
        help="In their place, a file that examples/train_ppo.py wrote.")
    # fmt: on

    needs_context = True
    _policy: Policy | None = None

    def _start(self) -> None:
        seed, weights = self._settings.seed, self._settings.weights
        if seed and weights is not None:
            raise InputError("Give the seed of a shipped policy or a file of weights, not both.")
        if self._policy is None:
            self._policy = read_policy(weights or Path(__file__).parents[1] / "data" / f"ppo-{seed}.npz")
        self._steps = 0

    def _layout_of(self, entries: Floats32) -> Layout:
        assert self._policy is not None
        layout, names = super()._layout_of(entries), self._policy.names.tolist()
        places = {name: place for place, name in enumerate(layout.observation_names)}
        if lacking := [name for name in names if name not in places]:
            raise InputError(
                f"The policy reads {lacking[-1]}, which this env lacks. Use WholeHome-v0, or --whole-home on "
                "the command line, with no fewer forecast_steps than it was trained with."
            )
        self._places = np.array([places[name] for name in names])
        return layout

    def _decide(self, observation: Seen) -> Any:
        assert self._policy is not None
        if self._steps % self._policy.repeat == 0:
            self._action = self._policy.action(np.nan_to_num(observation.entries[self._places]))
        self._steps += 1
        if np.isnan(observation.entries[SEEN_TEMPERATURE]):  # it has never been read, so the heating coasts
            return np.append(np.nan, self._action[1:])
        return self._action
