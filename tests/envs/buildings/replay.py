"""The twin's state after each sub-step of a given course of modulations."""

import numpy as np
from heatpump_tariff.envs.buildings.twin import stepping
from heatpump_tariff.envs.buildings.twin.building import TwinBuilding


def replay(episode, modulations):
    """The state before the first step, the states after each sub-step, and those sub-steps' inputs."""
    twin, parts = TwinBuilding(), stepping.SUBSTEPS_PER_STEP
    twin.start(episode, 1)
    first, steps = twin.state.copy()[0], episode.steps_of_year()[: len(modulations)]
    boundary = twin.boundary[(parts * steps[:, None] + np.arange(parts)).ravel()]
    occupied = np.repeat(episode.occupancy.steps()[steps], parts).astype(float)
    history = np.empty(len(boundary), twin.state.dtype)
    for step, modulation in enumerate(np.asarray(modulations, float)):
        rows = slice(parts * step, parts * (step + 1))
        stepping.record(
            twin.state,
            twin.physics,
            boundary[rows],
            occupied[rows],
            modulation,
            stepping.NOT_SET,
            history[rows],
        )
    return first, history, boundary, occupied
