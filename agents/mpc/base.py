"""What the MPCs share: where their model comes from, and the count of the steps without a plan."""

import logging

from ...envs.core.errors import InputError
from ..built_in import CompiledAgent
from ..identification.model import Model, load_model
from ..installation import default_installation, is_same_house
from ..parameters import anything

MODEL = anything(None, load_model, help="A `Model` or its file; by default, that of the env's house.")
_log = logging.getLogger(__name__)


class Mpc(CompiledAgent):
    """An agent that plans with a model, and has the parameter `model`."""

    @property
    def failed_solves(self) -> int:
        """The steps since the last reset at which no plan was found, or a reading was missing."""
        return self._failed_plans() + (self._coasting.filled_steps if self._shape else 0)

    def _failed_plans(self) -> int:
        raise NotImplementedError

    def _choose_model(self) -> Model:
        """The model that the agent was given, or else that of its house."""
        name, own, told = type(self).__name__, self._settings.model, self._installed
        model: Model | None = own or self._installation.model
        if model is None:
            raise InputError(
                f"{name} has no model of the house that it runs in. Call install(agent, env) after the env's "
                "reset, or give it a model."
            )
        if told and own == load_model() and not is_same_house(told.site, default_installation().site):
            _log.warning(
                "%s holds the model of BOPTEST's house, but runs in another house. Without a model of its "
                "own, it would get that house's.",
                name,
            )
        return model
