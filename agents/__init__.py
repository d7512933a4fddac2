"""Controllers, their predictor, and running one for an episode."""

from .baseline import Baseline
from .controller import AGENT_NAMES, Controller, load_controller
from .episode import Agent, Outcome, run_episode
from .miqp import MiqpMPC
from .model import Model, load_model
from .mpc import QpMPC, SimplifiedMPC
from .tariff_mpc import TariffMPC

__all__ = [
    "AGENT_NAMES",
    "Agent",
    "Baseline",
    "Controller",
    "MiqpMPC",
    "Model",
    "Outcome",
    "QpMPC",
    "SimplifiedMPC",
    "TariffMPC",
    "load_controller",
    "load_model",
    "run_episode",
]
