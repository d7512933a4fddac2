"""One run: a controller's setting is chosen for a contract in the tuning years, and judged in the others."""

import hashlib
import sys
from collections.abc import Callable, Sequence
from contextlib import closing, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ....envs.billing.contracts import Contract
from ....envs.core.calendar import STEPS_PER_DAY, STEPS_PER_YEAR
from ....envs.core.errors import InputError
from ....envs.core.stored import read_stored, write_stored
from ....tuners import Trial
from ...entries import Record, as_line
from ...origin import digest, versions
from ...runner.engines import execute
from ...runner.running import OnProgress
from ...task import Task
from ...tuning import search
from ...years import default_point
from .simulation import FIRST_DAY, Dwelling, Lived, Matched, Simulation, dial_of, mean_bill_eur
from .use import net_kwh
from .years import Year

KIND = "household run"
WEEK_STEPS = 7 * STEPS_PER_DAY
PROBE_K = 0.5
SAME_COMFORT_K = 0.05
_LIVED_FIGURES = ("coldest_tenth_c", "mean_c", "warmest_tenth_c", "heat_kwh", "heat_pump_kwh")
_OUTCOME_FIGURES = (
    "bill_eur", "capacity_cost_eur", "fixed_cost_eur", "injection_credit_eur", "heating_eur", "energy_kwh",
    "injection_kwh", "peak_kw", "starts_per_day",
)  # fmt: skip


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    dwelling: Dwelling
    contract: Contract
    tuning: Sequence[Year]
    judged: Sequence[Year]
    task: Task
    """The controller and its ranges."""
    tuner: str = ""
    tuner_code: str | None = None
    budget: int = 1
    """The first setting tried is the controller's defaults, so 1 only brings it to the agreed comfort."""

    def __call__(self) -> Record:
        with redirect_stdout(sys.stderr), threadpool_limits(1):
            controller = self._setting(Simulation(self.dwelling, self.contract, self.tuning)).controller
            years = Simulation(self.dwelling, self.contract, self.judged).run(controller)
        return {
            "agent": controller.agent,
            "parameters": dict(controller.parameters),
            "years": list(map(_figures, years, self.judged)),
            "week": _coldest_week(years[0]),
        }

    def _setting(self, simulation: Simulation) -> Matched:
        usual = simulation.matched(self.task.controller)
        if self.budget == 1 and not self.task.ranges:
            return usual
        dial = dial_of(usual.controller)
        warmer = usual.controller.with_parameters({dial: usual.controller.parameters[dial] + PROBE_K})
        eur_per_k = max(mean_bill_eur(simulation.run(warmer)) - usual.bill_eur, 0.0) / PROBE_K

        def judge(parameters: dict[str, float]) -> Trial:
            """By what the bill would be at the agreed comfort, so that no tuner gains from cold."""
            years = simulation.run(usual.controller.with_parameters(parameters))
            too_cold_k = simulation.too_cold_k(years)
            # The square keeps the search where the straight line holds.
            bill_eur = mean_bill_eur(years) + eur_per_k * (too_cold_k + too_cold_k**2 / 2)
            return Trial(parameters, bill_eur, (max(year.outcome.constraints[-1] for year in years),))

        task = Task(self.dwelling.env_arguments(), usual.controller, self.task.ranges)
        found = search(
            judge, task.box, 1, self.tuner, self.budget, start=default_point(task), digits=task.digits
        )
        if found.error:
            raise InputError(f"The tuner failed under {self.contract.name}: {found.error}")
        if found.best is None:
            return usual
        tuned = simulation.matched(usual.controller.with_parameters(found.best.parameters))
        return min(usual, tuned, key=lambda one: (max(one.too_cold_k, SAME_COMFORT_K), one.bill_eur))


def finish_runs(
    runs: Sequence[Callable[[], Record]],
    folder: Path,
    workers: int | None,
    scheduler: str | None,
    tell: OnProgress,
) -> list[Record]:
    """The runs' results, in their order. Each is saved as it ends, and none in `folder` is run again."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be made: {error.strerror}. Choose another --out folder.") from None
    # Named by all that decides the result, so that a saved run answers no other question.
    paths = [folder / f"{digest(run, versions())[:20]}.json" for run in runs]
    missing = [at for at, path in enumerate(paths) if not path.exists()]
    tell(saved := len(runs) - len(missing), len(runs))
    with closing(execute([runs[at] for at in missing], workers, scheduler)) as finished:
        for done, (index, record) in enumerate(finished, start=saved + 1):
            if record is None:
                raise InputError("A run's process died twice. Free memory, and repeat the command to go on.")
            write_stored(paths[missing[index]], KIND, record | {"sha256": _checksum(record)})
            tell(done, len(runs))
    return list(map(_read, paths))


def _checksum(content: Any) -> str:
    return hashlib.sha256(as_line(content)).hexdigest()


def _read(path: Path) -> Record:
    try:
        record = read_stored(path, KIND)
        if record.pop("sha256", None) != _checksum(record):
            raise InputError(f"{path} was changed after it was saved.")
    except ValueError as error:
        raise InputError(f"{error} Delete that file, and repeat the command.") from None
    return record


def _figures(year: Lived, given: Year) -> Record:
    figures = {name: getattr(year.outcome, name) for name in _OUTCOME_FIGURES}
    figures["offtake_cost_eur"] = year.outcome.energy_cost_eur + year.outcome.injection_credit_eur
    figures |= {name: getattr(year, name) for name in _LIVED_FIGURES}
    figures |= {f"net_{span}_kwh": kwh for span, kwh in net_kwh(given.load_kw + year.heat_pump_kw).items()}
    return {name: round(value, 3) for name, value in figures.items()}


def _coldest_week(lived: Lived) -> Record:
    trace = lived.trace
    daily_c = trace.outdoor_c.reshape(-1, STEPS_PER_DAY).mean(axis=1)
    day = int(np.convolve(daily_c, np.ones(7), "valid").argmin())
    steps = day * STEPS_PER_DAY + np.arange(WEEK_STEPS)
    series = {
        name: getattr(trace, name)[steps] for name in ("temperature_c", "outdoor_c", "price_eur_per_kwh")
    }
    series["heat_pump_kw"] = lived.heat_pump_kw[(FIRST_DAY * STEPS_PER_DAY + steps) % STEPS_PER_YEAR]
    return {"first_day": FIRST_DAY + day} | {
        name: values.round(3).tolist() for name, values in series.items()
    }
