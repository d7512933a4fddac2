"""Controllers, their predictor, and running one for an episode."""

from .built_in import install
from .controller import AGENT_NAMES, Controller, load_controller
from .episode import Agent, Outcome, run_episode
from .identification.model import Model, load_model
from .installation import Installation
from .learned import Learned
from .live.controller import LiveController
from .mpc.home.controller import HomeMPC
from .mpc.home_tariff.controller import HomeTariffMPC
from .mpc.miqp import MiqpMPC
from .mpc.simplified import QpMPC, SimplifiedMPC
from .mpc.tariff.controller import TariffMPC
from .rules.baseline import Baseline
from .rules.heating_curve import HeatingCurve
from .rules.pi import PI
from .rules.thermostat import Thermostat
from .whole_home.controllers import AsInstalled, HomeManager, HomeRules
from .whole_home.mpc.controller import WholeHomeMPC
from .whole_home.ppo import PPO

__all__ = [
    "AGENT_NAMES",
    "PI",
    "PPO",
    "Agent",
    "AsInstalled",
    "Baseline",
    "Controller",
    "HeatingCurve",
    "HomeMPC",
    "HomeManager",
    "HomeRules",
    "HomeTariffMPC",
    "Installation",
    "Learned",
    "LiveController",
    "MiqpMPC",
    "Model",
    "Outcome",
    "QpMPC",
    "SimplifiedMPC",
    "TariffMPC",
    "Thermostat",
    "WholeHomeMPC",
    "install",
    "load_controller",
    "load_model",
    "run_episode",
]
