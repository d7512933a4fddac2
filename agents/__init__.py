"""Controllers, their predictor, and running one for an episode."""

from .baseline import Baseline
from .controller import AGENT_NAMES, Controller, load_controller
from .episode import Agent, Outcome, run_episode
from .model import Model, load_model
from .mpc import QpMPC, SimplifiedMPC

__all__ = [
    "AGENT_NAMES",
    "Agent",
    "Baseline",
    "Controller",
    "Model",
    "Outcome",
    "QpMPC",
    "SimplifiedMPC",
    "load_controller",
    "load_model",
    "run_episode",
]
