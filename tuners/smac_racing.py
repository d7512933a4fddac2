"""An adapter on SMAC3. Needs the `smac` extra."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ConfigSpace import Configuration, ConfigurationSpace
from smac import HyperparameterOptimizationFacade as Facade
from smac import Scenario
from smac.acquisition.maximizer import LocalAndSortedRandomSearch
from smac.initial_design import DefaultInitialDesign
from smac.model.random_forest import RandomForest
from smac.runhistory import TrialInfo, TrialValue

from .adapter import score_of
from .base import Trial
from .built_in import BuiltIn, untried
from .randomness import stream
from .validation import Count, Share

_FAILURE_COST = 1e9
# SMAC's own search of its forest is far longer, and then takes much more time than the simulations.
_SEARCH: dict[str, Any] = {"challengers": 500, "local_search_iterations": 5, "max_steps": 12}


@dataclass(eq=False, kw_only=True)
class Smac(BuiltIn):
    """SMAC3 (Lindauer and others, arXiv 2109.09831): a random forest proposes, and a race over years decides.

    A challenger meets more and more of the incumbent's years, and is dropped once it is behind. The incumbent
    is the recommendation. SMAC has no constraints, so it sees the objective plus the penalty. The first score
    in each year is subtracted, which changes no race and spares the forest the differences between years.

    Args:
        years: The most training years that a point meets (SMAC's instances), if the run has so many.
        random_share: How many of the challengers are drawn at random.
        retrain_after: The challengers between two fits of the forest.
        middle: Make the middle of the box the first challenger.
    """

    years: Count = 3
    random_share: Share = 0.2
    retrain_after: Count = 8

    def __post_init__(self) -> None:
        super().__post_init__()
        self._space = ConfigurationSpace({f"{axis:04}": (0.0, 1.0) for axis in range(len(self.box))})
        self._smac: Any = None
        self._wanted: Any = None  # the trial that SMAC waits for
        self._told = 0
        self._points: dict[Any, dict[str, float]] = {}  # by SMAC's configuration
        self._levels: dict[int, float] = {}  # by year

    def ask(self) -> dict[str, float]:
        if not self.trials:
            return self.from_unit(self.generator().random(len(self.box)))
        self._catch_up()
        return dict(self._points[self._next().config])

    def choose_year(self) -> int:
        self._catch_up()
        return int(self._next().instance) if self.trials else 0

    def recommend(self) -> dict[str, float] | None:
        if all(trial.failed for trial in self.trials):
            return None
        self._catch_up()
        return dict(self._points[self._smac.intensifier.get_incumbent()])

    def _next(self) -> Any:
        if self._wanted is None:
            with _quiet():
                self._wanted = self._smac.ask()
        if (config := self._wanted.config) not in self._points:
            point = self.from_unit(config.get_array())
            self._points[config] = untried(self, point, self.trials[: self._told])
        return self._wanted

    def _catch_up(self) -> None:
        """Tell SMAC the new trials. It is asked before each, so that a resumed run takes the same course."""
        for trial in self.trials[self._told :]:
            wanted = self._next() if self._told else None
            if wanted and (self._points[wanted.config], int(wanted.instance)) == (
                trial.parameters,
                trial.year,
            ):
                self._wanted = None
            else:
                config = Configuration(self._space, vector=self.to_unit(trial.parameters))
                self._points[config], wanted = trial.parameters, TrialInfo(config, str(trial.year), seed=0)
            self._smac = self._smac or self._started(wanted.config)
            with _quiet():
                self._smac.tell(wanted, TrialValue(self._cost(trial)), save=False)
            self._told += 1

    def _cost(self, trial: Trial) -> float:
        if trial.failed:
            return _FAILURE_COST
        return score_of(trial) - self._levels.setdefault(trial.year, score_of(trial))

    def _started(self, first: Any) -> Any:
        years = [str(year) for year in range(min(self.years, self.training_years))]
        seed = int(stream(self.seed, 1).integers(2**31))
        # SMAC saves its scenario as it is built, and nothing after that.
        with TemporaryDirectory() as folder, _quiet():
            scenario = Scenario(
                self._space, "run", Path(folder), deterministic=True, instances=years, seed=seed
            )
            # The facade's own forest, but on one thread.
            forest = RandomForest(
                self._space, ratio_features=1, log_y=True, min_samples_split=2, min_samples_leaf=1,
                n_trees=10, n_jobs=1, seed=seed,
            )  # fmt: skip
            search = LocalAndSortedRandomSearch(self._space, seed=seed, **_SEARCH)
            return Facade(
                scenario,
                model=forest,
                acquisition_maximizer=_repeatable(search),
                initial_design=DefaultInitialDesign(scenario, int(self.middle), additional_configs=[first]),
                random_design=Facade.get_random_design(scenario, probability=self.random_share),
                intensifier=Facade.get_intensifier(scenario, max_config_calls=len(years)),
                config_selector=Facade.get_config_selector(scenario, retrain_after=self.retrain_after),
                logging_level=False,
                overwrite=True,
            )


def _repeatable(maximizer: Any) -> Any:
    """SMAC takes the starts of its local search out of a set, whose order differs between processes."""
    local, search = maximizer._local_search, maximizer._local_search._search
    local._search = lambda starts: search(sorted(starts, key=lambda one: one.get_array().tolist()))
    return maximizer


@contextmanager
def _quiet() -> Iterator[None]:
    logger = logging.getLogger("smac")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of its own calls
            yield
    finally:
        logger.setLevel(level)
