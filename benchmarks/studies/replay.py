"""The twin's state after each sub-step of a given course of modulations. Several studies use it."""

import numpy as np
from numpy.typing import ArrayLike

from ...envs.buildings.interface import Episode
from ...envs.buildings.twin import stepping
from ...envs.buildings.twin.building import start_twin
from ...envs.core.arrays import Floats, Floats32, Record, Records


def replay(episode: Episode, modulations: ArrayLike) -> tuple[Record, Records, Floats32, Floats]:
    """The state before the first step, the states after each sub-step, and those sub-steps' inputs."""
    speeds = np.asarray(modulations, float)
    twin, parts = start_twin(episode, 1)[0], stepping.SUBSTEPS_PER_STEP
    first, steps = twin.state.copy()[0], episode.steps_of_year()[: len(speeds)]
    boundary = twin.boundary[(parts * steps[:, None] + np.arange(parts)).ravel()]
    occupied = np.repeat(episode.occupancy.steps()[steps], parts).astype(float)
    history = np.empty(len(boundary), twin.state.dtype)
    for step, modulation in enumerate(speeds):
        rows = slice(parts * step, parts * (step + 1))
        stepping.record(
            twin.state,
            twin.physics,
            boundary[rows],
            occupied[rows],
            modulation,
            history[rows],
        )
    return first, history, boundary, occupied
