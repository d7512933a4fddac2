"""Keeps the module paths of earlier releases working, for `import` and for `python -m`."""

import sys
from importlib import import_module
from importlib.abc import InspectLoader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

# Modules that the docs named, that read or score files, or that defined an export (pickles record those).
MOVED = {
    "agents.baseline": "agents.rules.baseline",
    "agents.experiment": "agents.identification.twin_model",
    "agents.heating_curve": "agents.rules.heating_curve",
    "agents.miqp": "agents.mpc.miqp",
    "agents.model": "agents.identification.model",
    "agents.predictor": "agents.identification.predictor",
    "agents.tariff_mpc": "agents.mpc.tariff.controller",
    "agents.thermostat": "agents.rules.thermostat",
    "benchmarks.contract_ranking": "benchmarks.advice.ranking",
    "benchmarks.evaluation": "benchmarks.runner.evaluation",
    "benchmarks.make_references": "benchmarks.references.making",
    "benchmarks.results": "benchmarks.runner.results",
    "benchmarks.runner.entries": "benchmarks.entries",
    "envs.boptest.address": "envs.boptest.client.address",
    "envs.boptest.building": "envs.boptest.client.building",
    "envs.boptest.errors": "envs.boptest.client.errors",
    "envs.comfort": "envs.household.comfort",
    "envs.context": "envs.simulation.layout",
    "envs.contracts": "envs.billing.contracts",
    "envs.core.compiled": "envs.core.jit.compiled",
    "envs.errors": "envs.core.errors",
    "envs.files.weather": "envs.weather.reading",
    "envs.observation": "envs.simulation.observation",
    "envs.pmv": "envs.household.pmv_table",
    "envs.rates": "envs.billing.rates",
    "envs.sb3": "envs.adapters.sb3",
    "envs.site": "envs.homes.site",
    "leaderboard.board": "leaderboard.scoring.board",
    "leaderboard.publish": "leaderboard.rendering.publish",
    "leaderboard.rendering.reproduction": "benchmarks.studies.reproduction",
    "leaderboard.reproduction": "benchmarks.studies.reproduction",
    "leaderboard.scores": "benchmarks.protocols.regret",
    "leaderboard.scoring.false_wins": "benchmarks.studies.false_wins",
    "leaderboard.scoring.holding": "benchmarks.studies.holding",
    "leaderboard.scoring.saving_sources": "benchmarks.studies.saving_sources",
    "leaderboard.scoring.saving_split": "benchmarks.studies.saving_split",
    "leaderboard.scoring.scores": "benchmarks.protocols.regret",
    "leaderboard.starts_check": "benchmarks.studies.starts_check",
    "leaderboard.statistics": "leaderboard.scoring.statistics",
    "leaderboard.suite_checks": "benchmarks.studies.suite_checks",
    "leaderboard.verification": "leaderboard.scoring.verification",
    "tuners.contract": "tuners.checker",
    "tuners.errors": "tuners.validation",
    "tuners.registry": "tuners.building",
    "tuners.trial": "tuners.base",
}
# Of a module that was split, the other places that its names went to.
SPLIT_OFF = {
    "agents.experiment": ("agents.identification.commissioning",),
    "envs.errors": ("envs.core.checks",),
    "envs.observation": ("envs.simulation.layout",),
    "envs.pmv": ("envs.household.pmv",),
}
_NEW_NAMES = {f"{__package__}.{old}": f"{__package__}.{new}" for old, new in MOVED.items()}


class MovedModules(MetaPathFinder, InspectLoader):
    """Gives the very same module under its old name, or the same objects if it was split."""

    def find_spec(self, fullname: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in _NEW_NAMES else None

    def exec_module(self, module: ModuleType) -> None:
        successor = import_module(_NEW_NAMES[module.__name__])
        others = SPLIT_OFF.get(module.__name__.removeprefix(f"{__package__}."), ())
        if not others:
            sys.modules[module.__name__] = successor
            return
        for part in (*(import_module(f".{name}", __package__) for name in others), successor):
            vars(module).update({name: value for name, value in vars(part).items() if name[0] != "_"})

    def get_source(self, fullname: str) -> str:
        """What `python -m` runs."""
        return f"import runpy; runpy.run_module({_NEW_NAMES[fullname]!r}, None, '__main__', alter_sys=True)"
