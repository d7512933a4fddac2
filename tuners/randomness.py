"""Seeds for tuners, and for the libraries behind them that draw from global generators."""

import random
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any, Self

import numpy as np


class TunerSeed(int):
    """The seed that a run gives its tuner. It differs from the run's own, which draws the first point.

    `Tuner.generator()` never meets the first point's stream, so it stays with `run_seed`.
    """

    run_seed: int

    @classmethod
    def of(cls, run_seed: int) -> Self:
        # Positive and below 2**31, which every library accepts. pycma reads 0 as "use the clock".
        seed = cls(np.random.default_rng([run_seed, 2]).integers(1, 2**31))
        seed.run_seed = run_seed
        return seed


def stream(seed: int, index: int) -> np.random.Generator:
    """One of a seed's independent generators."""
    entropy = seed.run_seed if isinstance(seed, TunerSeed) else seed
    return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=(index,)))


@contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Seed the global generators of Python, NumPy and torch, and put the caller's states back afterwards."""
    with ExitStack() as restore:

        def seed_torch(torch: Any) -> None:
            restore.callback(torch.set_rng_state, torch.get_rng_state())
            torch.default_generator.manual_seed(seed)

        restore.callback(random.setstate, random.getstate())
        restore.callback(np.random.set_state, np.random.get_state(legacy=False))  # noqa: NPY002
        seed = int(np.random.default_rng([seed, 3]).integers(2**31))  # apart from generators given `seed`
        random.seed(seed)
        np.random.seed(seed + 1)  # noqa: NPY002
        if sys.modules.get("torch"):
            seed_torch(sys.modules["torch"])
        else:
            sys.meta_path.insert(0, watcher := _AfterTorchLoads(seed_torch))
            restore.callback(sys.meta_path.remove, watcher)
        yield


class _AfterTorchLoads(MetaPathFinder):
    """torch takes seconds to import, so it is seeded only if and when the code inside imports it."""

    def __init__(self, action: Callable[[Any], None]) -> None:
        self._action = action

    def find_spec(self, fullname: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if fullname != "torch":
            return None
        # An enclosing context has a watcher too, which must act first.
        outer = [one for one in sys.meta_path[sys.meta_path.index(self) + 1 :] if type(one) is type(self)]
        spec = (outer[0] if outer else PathFinder).find_spec(fullname, path)
        if spec and spec.loader:
            load = spec.loader.exec_module

            def load_and_act(module: Any) -> None:
                load(module)
                self._action(module)

            spec.loader.exec_module = load_and_act  # type: ignore[method-assign]
        return spec
